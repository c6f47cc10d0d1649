"""Record a boot of the firmware, so that other interpreters can repeat it without the bench."""

import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from stimloop.bench.board import Board
from stimloop.bench.fakes import _calls as calls
from stimloop.bench.runtimes import MicroPython
from stimloop.bench.scenario import Scenario


@dataclass
class Transcript:
    folder: Path  # holds `disk`, the board's files, and `answers`
    steps: int = 0
    first_locked_step: int = 0
    pulses: int = 0
    sent: bytes = b""  # to the stimulator

    def check_repeated(self) -> None:
        """A playback leaves its `requests` and `buffers`. It must have sent the same bytes."""
        requests = memoryview((self.folder / "requests").read_bytes()).cast("i")
        buffers = (self.folder / "buffers").read_bytes()
        sent, offset = bytearray(), 0
        for operation, size in zip(requests[::5], requests[4::5], strict=True):
            if operation == calls.UART_WRITE:
                sent += buffers[offset : offset + size]
            offset += size
        if sent != self.sent:
            raise RuntimeError("the playback sent other bytes to the stimulator")


class _Recorder(MicroPython):
    def __init__(self, transcript: Transcript) -> None:
        super().__init__()
        self._transcript = transcript

    def boot(self, board: Board, disk: Path) -> str | None:
        transcript, call = self._transcript, board.call
        answers, sent = bytearray(), bytearray()

        def recorded(operation: int, a: int = 0, b: int = 0, c: int = 0, buffer: Any = None) -> int:
            board.state[calls.ANSWER] = answer = call(operation, a, b, c, buffer)
            answers.extend(board.state.tobytes() + (buffer if operation in calls.FILLING else b""))
            sent.extend(buffer if operation == calls.UART_WRITE else b"")
            transcript.steps += operation == calls.WATCHDOG_FEED
            if board.state[calls.HEAP_LOCKED] and not transcript.first_locked_step:
                transcript.first_locked_step = transcript.steps
            return answer

        board.call = recorded  # type: ignore[method-assign]
        if crash := super().boot(board, disk):
            raise RuntimeError(f"with the heap locked:\n{crash}")
        shutil.copytree(disk, transcript.folder / "disk")
        (transcript.folder / "answers").write_bytes(answers)
        transcript.sent = bytes(sent)
        return None


def record(scenario: Scenario, folder: Path) -> Transcript:
    transcript = Transcript(folder)
    scenario.lock_heap = True
    run = scenario.run(_Recorder(transcript))
    transcript.pulses = len(run.pulses)
    return transcript
