"""Which presses reach the board, and in what order, when the link is slow or fails."""

from types import SimpleNamespace

import pytest

from stimloop.console import changes as changing
from stimloop.console.changes import Changes
from stimloop.device.transport import LinkLostError, RefusedError


class Board:
    def __init__(self, intensity_percent):
        self.profile = {"mode": "cycling", "cycling": {"target_rpm": 47}}
        self.intensity_percent, self.heard, self.fails = intensity_percent, [], None

    def status(self):
        return SimpleNamespace(intensity_percent=self.intensity_percent)

    def set_intensity(self, percent):
        fails, self.fails = self.fails, None
        if fails != "request":
            self.intensity_percent = percent
            self.heard.append(percent)
        if fails:
            raise LinkLostError("lost")

    def adjust(self, **settings):
        self.heard.append(settings)


def pressed(*steps):
    changes = Changes()
    for step in steps:
        changes.step_intensity(step)
    return changes


def sent(changes, board):
    while changes.wait_for_any(0):
        changes.send(board)
    return board.heard


@pytest.mark.parametrize(
    ("before", "steps", "after"), [(100, [-5] * 30, 0), (100, [5, 5, -5], 95), (0, [5] * 3, 15)]
)
def test_quick_presses_all_count_and_go_out_as_one(before, steps, after):
    assert sent(pressed(*steps), Board(before)) == [after]


@pytest.mark.parametrize("lost", ["request", "reply"])
def test_a_lowering_is_carried_out_once_whatever_is_lost(lost):
    changes, board = pressed(-5, -5), Board(50)
    board.fails = lost
    with pytest.raises(LinkLostError):
        changes.send(board)
    assert sent(changes, board) == [40]


def test_a_stop_voids_only_the_raises():
    changes = pressed(5, -5, 5)
    changes.adjust("target_rpm", 50)
    changes.adjust("cool_down", True)
    changes.drop_raises()
    assert sent(changes, Board(50)) == [45, {"cool_down": True}, {"target_rpm": 47}]


def test_a_long_wait_voids_only_the_raises_and_says_so(monkeypatch):
    monkeypatch.setattr(changing, "STALE_S", -1)
    changes, board = pressed(5, -5), Board(50)
    changes.adjust("target_rpm", 40)
    with pytest.raises(RefusedError, match="more current was dropped"):
        changes.send(board)
    assert sent(changes, board) == [45, {"target_rpm": 40}]
