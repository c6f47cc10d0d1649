"""Holds a cadence by setting the level of current, with no gains to tune.

The loop is a PID controller that acts four times a turn on the cadence of the last whole turn.
Counted in turns, all riders need the same weights but for one gain: how much level it takes to win
1 rpm in a turn. That differs tenfold with flywheel, strength and fatigue, so it is learnt. The
level is rocked slightly, and the gain is corrected by how the answer compares with its forecast.
"""

from stimcore.pedalling import FULL_LEVEL

_FIRST_LEVEL = 3500

# The gain, as level for each 256 crpm won in a turn.
_FIRST_GAIN = 180
_LEAST_GAIN = 40
_MOST_GAIN = 1600
_EAGER_QUARTERS = 100  # at first it is learnt faster

# Weights, in sixteenths. The last is for level that has been given but cannot show yet.
_PROPORTIONAL = 28
_INTEGRAL = 6
_QUARTER_FALL = 28
_HALF_FALL = 6
_IN_TRANSIT = 15

_ROCKING_CRPM = 24
_ROCKING_QUARTERS = 12  # near where too high a gain would make the loop swing
_NOISE_CRPM = 80
_ASSISTED_STEP = 20
_CLOSING_HALF_TURNS = 4
_STALLING_CRPM = 1000
_LARGEST_ERROR_CRPM = 3000
_HISTORY = 16


class Cadence:
    def __init__(self, target_crpm: int) -> None:
        self.target_crpm = target_crpm
        self._cadences_crpm = [0] * _HISTORY
        self._levels = [0] * _HISTORY
        self.reset()

    def reset(self) -> None:
        self.level = self._base = _FIRST_LEVEL
        self.outmatched = False  # at the ceiling, and over a tenth short of the target
        self._gain = _FIRST_GAIN
        self._top_level = 0
        self.interrupt()

    def interrupt(self) -> None:
        """Stimulation is held, so the cadence says nothing about the level."""
        self.level = min(self.level, self._base)
        self._quarters = self._in_transit = 0
        # Until the cadence has met the target, one that does not move is an assistant's doing.
        self._in_charge = False

    def update(self, cadence_crpm: int, top_level: int) -> None:
        """Take a quarter turn's measurement. `top_level` is the most that the gate would pass."""
        self._quarters = quarters = self._quarters + 1
        now = quarters % _HISTORY
        cadences_crpm = self._cadences_crpm
        if quarters == 1:
            cadences_crpm[0] = cadences_crpm[-1] = cadence_crpm
        cadences_crpm[now] = cadence_crpm
        error_crpm = _within(self.target_crpm - cadence_crpm, _LARGEST_ERROR_CRPM)
        fall_crpm = _within(cadences_crpm[now - 2] - cadence_crpm, _LARGEST_ERROR_CRPM)
        last_fall_crpm = _within(cadences_crpm[now - 1] - cadence_crpm, _LARGEST_ERROR_CRPM)
        if quarters > 10:
            self._learn(now)
        if error_crpm > _STALLING_CRPM and fall_crpm > _NOISE_CRPM:
            self._gain = max(self._gain, _FIRST_GAIN)

        push_crpm = _PROPORTIONAL * error_crpm + _HALF_FALL * fall_crpm
        push_crpm = (push_crpm + _QUARTER_FALL * last_fall_crpm) >> 4
        rocking_up = quarters % _ROCKING_QUARTERS < _ROCKING_QUARTERS // 2
        push_crpm += _ROCKING_CRPM if rocking_up else -_ROCKING_CRPM
        self._in_transit += 3 * (min(self.level, top_level) - self._base - self._in_transit) >> 3
        push = (push_crpm * self._gain >> 8) - (_IN_TRANSIT * self._in_transit >> 4)
        self._integrate(error_crpm, fall_crpm, top_level, top_level - push)

        self.level = min(max(self._base + push, 0), FULL_LEVEL)
        self._levels[now] = min(self.level, top_level)
        self.outmatched = self.level >= top_level and 10 * error_crpm > self.target_crpm

    def _integrate(self, error_crpm: int, fall_crpm: int, top_level: int, top_base: int) -> None:
        """Never wind up against the ceiling, nor far against an assistant's hands."""
        step = _INTEGRAL * error_crpm * self._gain >> 12
        if abs(error_crpm) < _NOISE_CRPM:
            self._in_charge = True
        elif not self._in_charge and abs(fall_crpm) < _NOISE_CRPM:
            step = _within(step, _ASSISTED_STEP)
        if error_crpm * (error_crpm + _CLOSING_HALF_TURNS * fall_crpm) < 0:
            step >>= 2  # the error is closing by itself
        if step < 0:
            if top_level == self._top_level:  # a ceiling, and not the ramp on its way there
                self._base = min(self._base, top_level)
            self._base = max(self._base + step, 0)
        elif self._base < top_base:
            self._base = min(self._base + step, top_level)
        self._top_level = top_level

    def _learn(self, now: int) -> None:
        """Compare changes from turn to turn, which a hill or fatigue hardly touches."""
        cadences_crpm, levels = self._cadences_crpm, self._levels
        answer_crpm = cadences_crpm[now] - 2 * cadences_crpm[now - 4] + cadences_crpm[now - 8]
        if not self._in_charge and abs(answer_crpm) < _NOISE_CRPM:
            return
        change = 0
        for ago in range(3, 7):
            change += levels[now - ago] - levels[now - ago - 4]
        # 256 / 4 quarters, less what averaging over whole turns takes off the answer.
        forecast_crpm = _within(change * 54 // self._gain, _LARGEST_ERROR_CRPM)
        if abs(answer_crpm) > 4 * abs(forecast_crpm) + 2 * _NOISE_CRPM:
            return  # the road's doing
        surprise_q8 = forecast_crpm * (answer_crpm - forecast_crpm)
        surprise_q8 //= (forecast_crpm * forecast_crpm + _NOISE_CRPM * _NOISE_CRPM) >> 8
        surprise_q8 = min(max(surprise_q8, -256), 512)
        patience = 10 if self._quarters < _EAGER_QUARTERS else 16
        gain = self._gain - ((self._gain * surprise_q8 // patience + 128) >> 8)
        self._gain = min(max(gain, _LEAST_GAIN), _MOST_GAIN)


def _within(value: int, limit: int) -> int:
    return min(max(value, -limit), limit)
