"""The optimiser must change what a board's files cost, and nothing else."""

import itertools
import subprocess
import textwrap

import pytest

from stimloop.bench.runtimes import find_micropython, makes_machine_code
from stimloop.optimiser import optimise

LIMITS = "TOP = 10\nBOTTOM = -TOP\nRATIO = TOP / 4\ndef scaled(x):\n    return x * RATIO\n"

PARTS = """
LOW = -2
TABLE = (5, 7, 11)

def sign(x):
    if x < 0:
        return -1
    if x:
        return 1
    return 0

def swap(a, b):
    a, b = b, a + 1
    return 10 * a + b

def first_above(x):
    for each in TABLE:
        if each > 3 * x:
            return each
    return 0

def guarded(x):
    try:
        return 6 // x
    except ZeroDivisionError:
        return LOW

def look_up(x):
    return TABLE[x % 3]

class Counter:
    def __init__(self):
        self.count = 0

    def add(self, step):
        self.count += step
        if self.count > 2:
            return sign(step)
        self._double()
        return self.count

    def _double(self):
        self.count *= 2

class Base:
    def name(self):
        return self._name()

    def _name(self):
        return 1

class Child(Base):
    def _name(self):
        return 2
"""


def optimised(text):
    return optimise({"kit": "", "kit.limits": LIMITS, "user": text})


def function(text):
    names = {}
    exec(text, names)
    return names["f"]


@pytest.mark.parametrize(
    "body",
    [
        "return min(a, b), max(a - 1, b * 2), -abs(a - b) ** 2, LOW**2",
        "return min(max(a, LOW), abs(b) + 1) - max(b - a, a - b)",
        "return max([a, b]) + min(a, b, 0) + max(*(a, b))",
        "return [max(a + i, b) for i in range(abs(a - 1))]",
        "return f'{{{LOW}}} {max(a, b):+03d} {str(a)!r}'",
        "seen = [0, a, b]\nreturn min(seen.pop(), seen.pop()) + len(seen)",
        "x = sign(a)\ny = sign(b)\nreturn x, y",
        "x = swap(b, a)\nreturn x, a, b",
        "a = swap(a, a) + a\nreturn a",
        "if not sign(a) and sign(b):\n    return 1\nelif sign(b):\n    return sign(a)\nreturn 3",
        "n = 0\nfor i in range(5):\n    if sign(i - a):\n        continue\n    n += i\nreturn n",
        "x = first_above(a)\ny = guarded(b)\nreturn x, y",
        "TABLE = a\nx = look_up(b)\nreturn x, TABLE",
        "c = Counter()\nx = c.add(a)\nc.add(c.count)\ny = c.add(b) if b else 9\nreturn x, y",
        "c = Counter()\nc.count += c.add(a)\nx = c.count + c.add(b)\nreturn x",
        "c = Counter()\nx = a and c.add(b)\nreturn x, c.count",
        "thing: Base = Child() if a else Base()\nreturn thing.name()",
        "seen = [0, a, b]\nreturn swap(seen.pop(), seen.pop())",
    ],
)
def test_a_function_gives_the_same_results(body):
    text = f"{PARTS}\ndef f(a, b):\n{textwrap.indent(body, '    ')}\n"
    before, after = function(text), function(optimised(text)["user"])
    for a, b in itertools.product(range(-3, 4), repeat=2):
        assert after(a, b) == before(a, b)


def test_calls_and_spent_methods_go():
    text = optimised(f"{PARTS}\ndef f(a):\n    c = Counter()\n    return c.add(min(a, LOW))")[
        "user"
    ]
    body = text.partition("def f(")[2]
    assert [word for word in ("add(", "sign(", "min(", "LOW") if word in body] == []
    assert "_double" not in text


def test_a_seldom_function_stays_a_call_and_loses_its_mark():
    text = optimised("@seldom\ndef rare(x):\n    return x + 1\ndef f(a):\n    return rare(a)")[
        "user"
    ]
    assert "return rare(a)" in text
    assert "seldom" not in text


NAMESAKES = """
class Near:
    def size(self, scale):
        return 2 * scale

class Far:
    def size(self, scale, more):
        return 3 * scale + more

def f(thing):
    near, far = Near(), Far()
    x = near.size(1)
    y = far.size(1, 1)
    return x, y, {}
"""


@pytest.mark.parametrize(
    ("mention", "kept"),
    [
        ("thing.size()", []),
        ("thing.size(1)", ["2 * scale"]),
        ("far.size(x, y)", ["3 * scale"]),
        ("far.size", ["3 * scale"]),
        ("thing.size", ["2 * scale", "3 * scale"]),
        ("thing.size(*thing)", ["2 * scale", "3 * scale"]),
    ],
)
def test_a_method_stays_only_if_a_mention_of_its_name_may_reach_it(mention, kept):
    text = optimised(NAMESAKES.format(mention))["user"]
    assert [body for body in ("2 * scale", "3 * scale") if body in text] == kept


def test_integers_and_functions_cross_modules():
    text = (
        "from kit import limits\nfrom kit.limits import TOP, scaled\n"
        "def f():\n    return scaled(TOP) + limits.BOTTOM\n"
    )
    result = optimised(text)
    assert "from kit.limits import scaled, RATIO" in result["user"]
    assert "= 10 * RATIO" in result["user"]
    assert "+ -10" in result["user"]
    assert "TOP" not in result["kit.limits"]


def test_a_name_that_changes_or_is_reached_indirectly_stays():
    text = (
        "COUNT = 0\ndef f(module):\n    global COUNT\n    COUNT += 1\n    return COUNT, module.TOP"
    )
    result = optimised(text)
    assert "return (COUNT, module.TOP)" in result["user"]
    assert "TOP = 10" in result["kit.limits"]


def test_a_protocol_is_not_taken_for_a_class_of_the_same_name():
    modules = {
        "ports": "TYPE_CHECKING = False\nif TYPE_CHECKING:\n    class Input: ...",
        "pi": "class Input:\n    def value(self):\n        return self.level",
        "user": "from ports import Input\ndef f(pin: 'Input'):\n    return pin.value()",
    }
    assert "pin.value()" in optimise(modules)["user"]


KERNEL = """
def kernel(function):
    return function

TABLE = (3, -5, 8)

def mixed(a, b):
    return TABLE[a % 3] * b >> 1

class Sums:
    def __init__(self):
        self.total = 0
        self.rows = [(1, [2]), (-3, [4])]

    @kernel
    def add(self, a: int, b: int) -> int:
        for scale, row in self.rows:
            row[0] += scale * a
            self.total += min(row[0], b) // 3
        for step in range(abs(b)):
            extra = mixed(step, a)
            self.total ^= ~extra % 7
        return self.total if self.total != a else -1

sums = Sums()
print([sums.add(a, b) for a in range(-4, 5) for b in range(-4, 5)])
"""


def test_a_kernel_gives_the_same_results_as_machine_code(capsys):
    text = optimise({"user": KERNEL}, native=makes_machine_code())["user"]
    done = subprocess.run([find_micropython(), "-c", text], capture_output=True, text=True)
    exec(KERNEL, {})
    assert done.stdout == capsys.readouterr().out, done.stderr


@pytest.mark.parametrize(
    "line", ["a[0:2] = b", "a.on = a.on and b < 2", "a.on = a if b else b < 2"]
)
def test_a_kernel_may_not_do_what_viper_gets_wrong(line):
    with pytest.raises(ValueError, match="a kernel"):
        optimise({"user": f"@kernel\ndef f(a, b):\n    {line}"}, native=True)


def test_a_kernel_may_have_no_default_argument():
    with pytest.raises(ValueError, match="no defaults"):
        optimise({"user": "@kernel\ndef f(a, b=1):\n    a.on = b"}, native=True)
