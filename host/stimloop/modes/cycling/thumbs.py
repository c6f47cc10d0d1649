"""A simulated rider's thumbs on the fire buttons, for starting with no assistant."""

from stimloop.bench.bench import Bench
from stimloop.modes.cycling.rider import Rider

_FIRST_S = 1.0
_LOOK_S = 0.05
_PRESS_S = 1.45  # a little less than a press lasts
_RELEASE_S = 0.15


class Thumbs:
    """Hold the button of the leg that can push, until the pulses come by themselves."""

    def __init__(self, bench: Bench, rider: Rider) -> None:
        self._bench, self._rider = bench, rider
        bench.at(bench.start_s + _FIRST_S, self._press)

    def _press(self) -> None:
        bench = self._bench
        if bench.pulses and bench.now_s - bench.pulses[-1].time_s < _LOOK_S:
            return
        side = self._strongest_side()
        bench.press(f"fire_{side}", bench.now_s, _PRESS_S)
        self._hold(side, bench.now_s + _PRESS_S)

    def _hold(self, side: str, until_s: float) -> None:
        bench = self._bench
        if side == self._strongest_side() and bench.now_s < until_s:
            bench.at(bench.now_s + _LOOK_S, lambda: self._hold(side, until_s))
        else:
            bench.board.drive(bench.profile["board"][f"fire_{side}_pin"], None)
            bench.at(bench.now_s + _RELEASE_S, self._press)

    def _strongest_side(self) -> str:
        return max(
            ("left", "right"), key=lambda side: self._rider.leverage_nm(f"quadriceps_{side}")
        )
