"""The linker must change what a board's heap holds, and nothing else."""

import ast
import subprocess
import textwrap

import pytest

from stimboard.loop import PROFILE_FILE
from stimloop import firmware
from stimloop.bench.bench import Bench
from stimloop.bench.runtimes import FAKES, MicroPython, find_micropython, processor
from stimloop.device.protocol import FrameReader
from stimloop.linker import link
from stimloop.optimiser import optimise
from support.runs import Pedaller, starter

CORE = firmware.board_files()["lib/stimcore/__init__.py"].read_text(encoding="utf-8")

PARTS = """
import json
from array import array

words = [3, 1, 2]
words.append(7)
low, high = 2, 5

def for_the_host():
    return "only a host says this"

def scaled(value, *, by=high):
    return value * by

class Base:
    UNIT = "mA"

    def __init__(self, first):
        self.first = first
        self.count = 0

    def describe(self, low=low):
        return self.first, self.UNIT, self.kind(), low

    def kind(self):
        return "base"

    def never_called(self):
        return "nor this"

class Child(Base):
    def __init__(self, first, second):
        super().__init__(first)
        self.second = second
        self.gauges = array("h", [first])

    @property
    def both(self):
        return self.first + self.second

    def kind(self):
        return json.dumps("child")

    def append(self, more):
        self.second += more

    def remember(self, this):
        self.late = this

class Other:
    def __init__(self):
        self.late, self.third, self.fourth = 5, 3, 4

    def copy(self):
        return Other()
"""

EXTRA = """
from stimcore.parts import Child

def create(first):
    return Child(first, 10)
"""


def program(main, **changes):
    imports = "from stimcore import load, parts, unload\nfrom stimcore.parts import Child, Other\n"
    return {
        "stimcore": CORE,
        "stimcore.parts": PARTS,
        "stimcore.extra": EXTRA,
        "stimcore.user": f"{imports}def run():\n{textwrap.indent(main, '    ')}\n",
        "main": "from stimcore import user\nuser.run()",
        **changes,
    }


def linked(modules):
    return link(optimise(modules), modules).texts


def output(texts, folder):
    for module, text in texts.items():
        is_package = module in ("stimcore", "stimboard")
        path = folder / (module.replace(".", "/") + ("/__init__.py" if is_package else ".py"))
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    done = subprocess.run([find_micropython(), "main.py"], cwd=folder, capture_output=True)
    return (done.stdout + done.stderr).decode()


@pytest.mark.parametrize(
    "main",
    [
        "c = Child(1, 2)\nprint(c.describe(), c.describe(low=9), c.both, parts.Base(4).describe())",
        "print(parts.words, parts.low, parts.scaled(2), parts.scaled(value=2, by=3))",
        "print([Child for Child in (1, 2)], [Other for Other in [Other().third]], Other().late)",
        "parts = Other()\nprint(parts.third, (lambda Child: Child + parts.fourth)(1))",
        "a, b, c, d, e = Child(1, 2), Other(), 3, 4, 5\nprint(a.second, b.third, c, d, e)",
        # The optimiser inlines `remember`, the one place that shows that a Child has this field.
        "c = Child(1, 2)\nc.remember(8)\nprint(c.late, c.first, c.second, Other().late)",
        "for it in (Child(1, 2), [1]):\n    it.append(1)\nprint(it.count(1), it.copy())",
        "print(getattr(Child(1, 2), 'gauges', None), getattr(Other(), 'gauges', None))",
        "name = 'extra'\nprint(load('stimcore.' + name).create(1).both)",
        "from stimcore.extra import create\nprint(create(2).both)",
        "it = Other()\nunload()\nprint(it.copy().third)",
        "it = Child(1, 2)\nunload()\nprint(it.both, load('stimcore.extra').create(3).both)",
        "".join(f"n{i} = {i}\n" for i in range(20)) + "print(n19, n19, n0, (lambda: n18)())",
    ],
)
def test_a_program_prints_the_same(main, tmp_path):
    modules = program(main)
    expected = output(modules, tmp_path / "written")
    assert "Traceback" not in expected
    assert output(linked(modules), tmp_path / "linked") == expected


def test_what_no_board_can_reach_is_left_out_and_the_rest_is_renamed():
    text = "".join(linked(program("print(Child(1, 2).describe())")).values())
    gone = ("only a host", "nor this", "Child", "describe", "second")
    assert [words for words in gone if words in text] == []


def test_unloading_leaves_only_resident_code(tmp_path):
    main = (
        "import sys\nit = load('stimcore.extra').create(1)\nunload()\n"
        "print([name for name in sys.modules if 'stim' in name], type(it).__init__, it.both)"
    )
    listed, _, rest = output(linked(program(main)), tmp_path).partition("]")
    assert "extra" not in listed
    assert "start_up" not in listed
    assert rest.split() == ["None", "11"]


def test_files_of_two_builds_do_not_run_together(tmp_path):
    """A deployment that is cut short can leave both, and their short names mean other things."""
    old, new = (linked(program(f"print('ran', Child(1, {second}).both)")) for second in (2, 3))
    said = output(old | {"stimboard": new["stimboard"]}, tmp_path)
    assert "ImportError" in said
    assert "ran" not in said


@pytest.mark.parametrize(
    "text",
    [
        "count = 0\ndef create():\n    global count\n    count += 1",
        "from stimcore import parts\ndef create():\n    parts.low = 1",
        "print('loaded')",
    ],
)
def test_what_needs_modules_to_stay_apart_is_refused(text):
    with pytest.raises(ValueError, match="may not"):
        linked(program("pass", **{"stimcore.extra": text}))


def test_no_method_of_the_hardware_is_renamed():
    nodes = (node for fake in FAKES.glob("*.py") for node in ast.parse(fake.read_bytes()).body)
    members = (each for node in nodes if isinstance(node, ast.ClassDef) for each in node.body)
    hardware = {each.name for each in members if isinstance(each, ast.FunctionDef)}
    renamed = {line.split()[-1] for line in firmware.key_to_names(processor()).splitlines()}
    assert "feed" in hardware
    assert "intensity_percent" in renamed
    assert hardware & renamed == set()


def test_a_crash_on_a_board_names_its_cause_and_its_functions():
    bench = Bench(starter(), Pedaller())
    stored = bench.disk_files[PROFILE_FILE]
    bench.disk_files[PROFILE_FILE] = stored.replace(b'"max_ma": 100', b'"max_ma": 1000')
    bench.at(0, bench.finish)
    bench.run(MicroPython())
    (crash,) = bench.crashes
    assert "In stimcore.settings.fields.Field.clean" in crash
    list((host := FrameReader()).feed(crash.encode()))
    assert host.last_error == "ProfileError: channel.0.max_ma: 1000 is not allowed"
