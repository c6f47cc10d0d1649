"""The byte loops in machine code agree with their twins, on real MicroPython."""

import subprocess

import pytest

from stimloop.bench.runtimes import find_micropython
from stimloop.device import firmware

COMPARISON = """
import random
from stimcore.wire import framing

def outcomes():
    random.seed(1)
    found = []
    for size in list(range(40)) * 10:
        data = bytes(random.choice((0xF0, 0x0F, 0x81, random.getrandbits(8))) for _ in range(size))
        number = (random.getrandbits(30) >> size % 31) * random.choice((1, -1))
        crc = random.getrandbits(16)
        found.append(framing.add_to_crc(crc, framing.CRC16_TABLE, data, size // 4, size))
        buffers = [bytearray(90) for _ in range(3)]
        framing.copy(buffers[0], 3, data, size // 2)
        found += [framing.put_body(buffers[1], 5, data), framing.put_number(buffers[2], 7, number)]
        found += buffers
    for write, arguments in (
        (framing.copy, (b"abc", 3)), (framing.put_body, (b"abc",)), (framing.put_number, (1 << 20,))
    ):
        try:
            write(bytearray(4), 2, *arguments)
        except IndexError:
            continue
        raise AssertionError("it wrote past the end")
    return found

twin, expected = framing.put_body, outcomes()
import stimboard.ports.viper
assert framing.put_body is not twin
assert outcomes() == expected
"""


def test_the_twins_agree_and_neither_writes_past_a_buffer(tmp_path):
    firmware.write_files(tmp_path, firmware.compiled())
    command = [find_micropython(), "-c", COMPARISON]
    done = subprocess.run(command, cwd=tmp_path / "lib", capture_output=True, text=True)
    if "invalid micropython decorator" in done.stderr:
        pytest.skip("this MicroPython makes no machine code")
    assert done.returncode == 0, done.stdout + done.stderr
