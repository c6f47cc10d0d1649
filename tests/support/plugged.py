"""A whole board on a serial port: a bootloader, then real MicroPython with its prompt and littlefs.

The unix port exits on a soft reset and knows nothing of the virtual console, so this stands in for
those parts of the chip. The watchdog, the sensors and the stimulator are the bench's.
"""

import os
import select
import struct
import subprocess
import threading
import tty
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from stimloop.bench.bench import Bench
from stimloop.bench.board import PowerLost
from stimloop.bench.fakes import _calls as calls
from stimloop.bench.live import BOOT_S, LiveBench
from stimloop.bench.runtimes import FAKES, find_micropython
from stimloop.device.image import FILES_BYTES
from stimloop.modes.rig import rig_for
from support.runs import Pedaller, starter

START_UP = Path(__file__).with_name("plugged_start_up.py")
AT_PROMPT = b"<at the prompt>"
RAW_PROMPT = b"raw REPL; CTRL-B to exit\r\n>"
REQUEST = struct.Struct("5i")


class Plugged:
    """A Runtime. `port` names its serial port."""

    def __init__(self, folder, bootloader=None):
        self.like_circuitpython = False  # from the next soft reset
        self.bootloader = bootloader  # answers until mpremote's Ctrl-C comes after a write
        self.cut_after_bytes = None  # from the host, at the prompt; then the power fails
        self._image = folder / "littlefs.img"
        self._image.write_bytes(b"\xff" * FILES_BYTES)
        self._wire, self._far_end = os.openpty()
        tty.setraw(self._far_end)
        os.set_blocking(self._wire, False)
        self.port = os.ttyname(self._far_end)
        self._terminal = None
        self._in_firmware = False
        self._cut = False

    def boot(self, board, disk):
        board.console.listener = self._say
        with suppress(PowerLost):
            self._interpret(board, "main")
            while True:  # a soft reset from the raw prompt skips main.py
                self._interpret(board, "raw")

    def _say(self, data):
        with suppress(BlockingIOError):
            os.write(self._wire, data)

    def _interpret(self, board, how):
        (requests, ask), (buffers, give), (hear, answers) = (os.pipe() for _ in range(3))
        terminal, its_terminal = os.openpty()
        tty.setraw(its_terminal)
        child = subprocess.Popen(
            [find_micropython(), "-i", START_UP, str(ask), str(give), str(hear)],
            env={"MICROPYPATH": f":{FAKES}", "IMAGE": self._image, "HOW": how}
            | ({"LIKE_CIRCUITPYTHON": "1"} if self.like_circuitpython else {}),
            pass_fds=(ask, give, hear),
            stdin=its_terminal,
            stdout=its_terminal,
            stderr=its_terminal,
        )
        for descriptor in (ask, give, hear, its_terminal):
            os.close(descriptor)
        ended, self._typed, self._unpowered = threading.Event(), [], False
        relay = threading.Thread(target=self._relay, args=(terminal, how, ended), daemon=True)
        relay.start()
        with ExitStack() as stack:
            for descriptor in (requests, buffers, answers, terminal):
                stack.callback(os.close, descriptor)
            for step in (relay.join, ended.set, child.wait, child.kill):
                stack.callback(step)
            self._serve(board, requests, buffers, answers)

    def _serve(self, board, requests, buffers, answers):
        while True:
            while self._typed:
                board.console.type(self._typed.pop(0))
            if self._cut:
                self._cut = False
                board.reset(calls.PWRON_RESET)
            if not board.running:
                raise PowerLost
            if not select.select([requests], [], [], 0.2 if self._in_firmware else 0)[0]:
                board.timeline.spend(5000)
                continue
            if not (request := os.read(requests, REQUEST.size)):
                return
            operation, a, b, c, size = REQUEST.unpack(request)
            buffer = bytearray(os.read(buffers, size) if size else b"")
            board.state[calls.ANSWER] = board.call(operation, a, b, c, buffer)
            filled = buffer if operation in calls.FILLING else b""
            os.write(answers, board.state.tobytes() + filled)

    def _relay(self, terminal, how, ended):
        """What is typed goes to the firmware up to a Ctrl-C, and then waits for the prompt."""
        self._in_firmware, interrupted, printed = True, how == "raw", b""
        while not ended.is_set():
            deaf = self._in_firmware and interrupted
            ready = select.select([terminal] + [self._wire] * (not deaf), [], [], 0.02)[0]
            if terminal in ready:
                try:
                    printed += os.read(terminal, 4096)
                except OSError:
                    return
                printed = self._show(terminal, how, printed)
            if self._wire in ready:
                interrupted = self._take(terminal) or interrupted

    def _show(self, terminal, how, printed):
        if not self._in_firmware:
            self._say(printed)
            return b""
        if how == "raw" and printed.endswith(b">>> "):
            os.write(terminal, b"\x01")
        elif how == "raw" and printed.endswith(RAW_PROMPT):
            self._say(b"MPY: soft reboot\r\n" + RAW_PROMPT)
            self._in_firmware = False
        elif how == "main" and AT_PROMPT in printed and printed.endswith(b">>> "):
            self._say(printed)
            self._in_firmware = False
        return printed if self._in_firmware else b""

    def _take(self, terminal):
        if self.bootloader:
            data = os.read(self._wire, 4096)
            if not data.startswith(b"\r\x03"):
                self._say(self.bootloader.hear(data))
                return False
            self.bootloader = None
        else:
            data = os.read(self._wire, 1 if self._in_firmware else 4096)
        if self._in_firmware:
            self._typed.append(data)
            return b"\x03" in data
        if self._unpowered:  # the bench takes a moment to notice, in which nothing may arrive
            return False
        os.write(terminal, data)
        if self.cut_after_bytes is not None:
            self.cut_after_bytes -= len(data)
            if self.cut_after_bytes < 0:
                self.cut_after_bytes, self._cut, self._unpowered = None, True, True
        return False


@contextmanager
def plugged(folder, bootloader=None, chip="esp32"):
    """Yield a board with MicroPython and nothing else on it, and its LiveBench."""
    board = Plugged(folder, bootloader)
    with LiveBench(
        Bench(starter(board={"chip": chip}), Pedaller(), rig_for, lead_in_s=BOOT_S), board
    ) as live:
        yield board, live
