"""Holds a cadence by setting the level of current, with no gains to tune.

The loop is a PID controller that acts four times a turn on the cadence of the last whole turn.
Counted in turns, all riders need the same weights but for one gain: how much level it takes to win
1 rpm in a turn. That differs tenfold with flywheel, strength and fatigue, so it is learnt. The
level is rocked slightly, and the gain is corrected by how the answer compares with its forecast.
"""

from stimcore import const
from stimcore.modes.cycling import FULL_LEVEL

_FIRST_LEVEL = const(3500)

# The gain, as level for each 256 crpm won in a turn.
_FIRST_GAIN = const(150)
_LEAST_GAIN = const(40)
_MOST_GAIN = const(1600)
_EAGER_QUARTERS = const(100)  # at first it is learnt faster

# Weights, in sixteenths. The last is for level that has been given but cannot show yet.
_PROPORTIONAL = const(28)
_INTEGRAL = const(6)
_QUARTER_FALL = const(28)
_HALF_FALL = const(6)
_IN_TRANSIT = const(15)

_ROCKING_CRPM = const(24)
_ROCKING_QUARTERS = const(12)  # near where too high a gain would make the loop swing
_NOISE_CRPM = const(80)
_ASSISTED_STEP = const(10)
_MOVED_CRPM = const(150)
_CLOSING_HALF_TURNS = const(4)
_STALLING_CRPM = const(1000)
_FAR_OFF_CRPM = const(3000)
_RAMP_QUARTERS = const(16)  # the ramp on its way up is no ceiling
_NEAR_LEVEL = FULL_LEVEL // 10  # a step of current can hide so much of the way to the ceiling
_HISTORY = const(16)


class Cadence:
    def __init__(self) -> None:
        self._errors_crpm = [0] * _HISTORY
        self._levels = [0] * _HISTORY
        self.reset()

    def reset(self) -> None:
        self.level = self._base = _FIRST_LEVEL
        self.saturated = False  # at or near the ceiling, and over a tenth short of the target
        self._last_top_level = 0
        self._gain = _FIRST_GAIN
        self.interrupt()

    def interrupt(self) -> None:
        """Stimulation is held, so the cadence says nothing about the level."""
        self.level = min(self.level, self._base)
        self._quarters = self._in_transit = self._first_error_crpm = 0
        self._assisted = True  # until the cadence moves, someone's hands may be setting it

    def update(self, target_crpm: int, cadence_crpm: int, top_level: int) -> None:
        """Take a quarter turn's measurement, and set the level. The gate would pass `top_level`."""
        errors_crpm, gain = self._errors_crpm, self._gain
        self._quarters = quarters = self._quarters + 1
        now = quarters % _HISTORY
        error_crpm = min(max(target_crpm - cadence_crpm, -_FAR_OFF_CRPM), _FAR_OFF_CRPM)
        if quarters == 1:
            self._first_error_crpm = errors_crpm[0] = errors_crpm[-1] = error_crpm
        errors_crpm[now] = error_crpm
        fall_crpm = error_crpm - errors_crpm[now - 2]
        if error_crpm > _STALLING_CRPM and fall_crpm > _NOISE_CRPM:
            self._gain = gain = max(gain, _FIRST_GAIN)

        push_crpm = _PROPORTIONAL * error_crpm + _HALF_FALL * fall_crpm
        push_crpm = (push_crpm + _QUARTER_FALL * (error_crpm - errors_crpm[now - 1])) >> 4
        rocking_up = quarters % _ROCKING_QUARTERS < _ROCKING_QUARTERS // 2
        push_crpm += _ROCKING_CRPM if rocking_up else -_ROCKING_CRPM
        base, in_transit = self._base, self._in_transit
        in_transit += 3 * (min(self.level, top_level) - base - in_transit) >> 3
        push = (push_crpm * gain >> 8) - (_IN_TRANSIT * in_transit >> 4)

        push = max(push, -base * 3 >> 3)  # cut any deeper, and a light flywheel stops dead

        step = self._integral_step(error_crpm, fall_crpm)
        if step < 0:
            if top_level == self._last_top_level and quarters > _RAMP_QUARTERS:
                base = min(base, top_level)
            base = max(base + max(step, -(base >> 3) - _ASSISTED_STEP), 0)
        elif base + push < top_level:
            base = min(base + step, max(base, top_level))
        self.level = level = min(max(base + push, 0), FULL_LEVEL)
        self._levels[now] = min(level, top_level)
        self._base, self._in_transit, self._last_top_level = base, in_transit, top_level
        self.saturated = level + _NEAR_LEVEL >= top_level and 10 * error_crpm > target_crpm
        if quarters > 10 and not self._assisted:
            self._learn()

    def _integral_step(self, error_crpm: int, fall_crpm: int) -> int:
        step = _INTEGRAL * error_crpm * self._gain >> 12
        if self._assisted:
            moved = abs(error_crpm - self._first_error_crpm) > _MOVED_CRPM
            if moved or self._quarters >= _EAGER_QUARTERS:
                self._assisted = False
            step = min(max(step, -_ASSISTED_STEP), 2 * _ASSISTED_STEP)
        closing = error_crpm * (error_crpm + _CLOSING_HALF_TURNS * fall_crpm) < 0
        return step >> 2 if closing else step

    def _learn(self) -> None:
        """Correct the gain, from changes between turns, which a hill or fatigue hardly touches."""
        errors_crpm, levels, gain = self._errors_crpm, self._levels, self._gain
        now = self._quarters % _HISTORY
        answer_crpm = 2 * errors_crpm[now - 4] - errors_crpm[now] - errors_crpm[now - 8]
        change = 0
        for quarter in range(now - 6, now - 2):
            change += levels[quarter] - levels[quarter - 4]
        # 256 / 4 quarters, less what averaging over whole turns takes off the answer.
        forecast_crpm = min(max(change * 54 // gain, -_FAR_OFF_CRPM), _FAR_OFF_CRPM)
        if abs(answer_crpm) > 4 * abs(forecast_crpm) + 2 * _NOISE_CRPM:
            return  # the road's doing
        surprise_q8 = forecast_crpm * (answer_crpm - forecast_crpm)
        surprise_q8 //= (forecast_crpm * forecast_crpm + _NOISE_CRPM * _NOISE_CRPM) >> 8
        surprise_q8 = min(max(surprise_q8, -256), 512)
        patience = 10 if self._quarters < _EAGER_QUARTERS else 16
        gain -= (gain * surprise_q8 // patience + 128) >> 8
        self._gain = min(max(gain, _LEAST_GAIN), _MOST_GAIN)
