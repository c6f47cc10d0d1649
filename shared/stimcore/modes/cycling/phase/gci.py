"""The gait cycle index: the phase of an oscillator that is pulled along by the thigh.

Le Guillou et al. 2021 print no equations for their observer, so this is a reconstruction. Like
theirs it matches the thigh against one sine for every rider. With the miss e = angle - c - a:

    a' = ω (e - b)    b' = ω a    c' = ω e / 4    ω' = -ω² e b / (10 (a² + b²))

and the phase is the direction of (a, b).
"""

from stimcore import const
from stimcore.fixed import CYCLE_CPCT, ONE, atan2_cdeg
from stimcore.modes.cycling.phase import CRPM_MS, Estimator
from stimcore.modes.cycling.phase.motion import Stillness, gap_cpct, move_on

_FIRST_CRPM = const(4500)
_SLOWEST_CRPM = const(950)
_FASTEST_CRPM = const(12_400)
_LONGEST_TICK_MS = const(30)
_OWN_LEAD_MS = const(3)  # each step carries the oscillator a little past the sample

_FINE = const(8)  # a, b and c are in eighths of a cdeg, and the cadence in eighths of a crpm
_ONE_Q10 = const(1024)
_LEAST_POWER = const(500 * 500)  # an amplitude of 5°
_MOST_MISS = const(4000 * _FINE)
_CRPM_MS_PER_RADIAN_Q14 = const(466)  # 6e6 * _FINE / 2π / 2**14


class GCI(Estimator):
    def __init__(self, legs: int, lead_ms: int) -> None:
        super().__init__(legs, lead_ms)
        self.followers = [_Oscillator(self, leg) for leg in range(legs)]


class _Oscillator:
    def __init__(self, results: Estimator, leg: int) -> None:
        self.results = results
        self.leg = leg
        self.stillness = Stillness()
        self.reset()

    def reset(self) -> None:
        self.stillness.reset()
        self.a = self.b = self.c = self.cadence = self.last_cpct = self.run_cpct = 0
        self.started = False
        self._lose()

    def update(self, angle_cdeg: int, elapsed_ms: int) -> None:
        if self.stillness.has_stopped(angle_cdeg, elapsed_ms) or not self.started:
            self.started = True
            self.cadence = _FIRST_CRPM * _FINE
            self.a = self.b = 0
            self.c = angle_cdeg * _FINE
        a, b, cadence = self.a, self.b, self.cadence
        step_q14 = cadence * min(elapsed_ms, _LONGEST_TICK_MS) // _CRPM_MS_PER_RADIAN_Q14  # ω dt
        miss = min(max(angle_cdeg * _FINE - self.c - a, -_MOST_MISS), _MOST_MISS)
        self.a = a = a + (step_q14 * (miss - b) + ONE // 2) // ONE
        self.b = b = b + (step_q14 * a + ONE // 2) // ONE
        self.c += (step_q14 * miss // 4 + ONE // 2) // ONE

        a_cdeg, b_cdeg = a // _FINE, b // _FINE
        power = a_cdeg * a_cdeg + b_cdeg * b_cdeg
        pull_q10 = miss * b_cdeg // (max(power, _LEAST_POWER) // (_ONE_Q10 // _FINE))  # e b / power
        cadence -= (cadence * step_q14 // ONE * pull_q10 // 10 + _ONE_Q10 // 2) // _ONE_Q10
        self.cadence = min(max(cadence, _SLOWEST_CRPM * _FINE), _FASTEST_CRPM * _FINE)
        if power < _LEAST_POWER:
            self._lose()
        else:
            self._report(atan2_cdeg(b_cdeg, a_cdeg) * CYCLE_CPCT // 36_000)

    def _report(self, phase_cpct: int) -> None:
        results, leg = self.results, self.leg
        last_cpct, self.last_cpct = self.last_cpct, phase_cpct
        if (last_cpct ^ phase_cpct) < 0:  # the sign changes at a peak, where b is 0
            self.range_cdeg = 2 * abs(self.a) // _FINE
        if self.run_cpct < CYCLE_CPCT:  # it needs a turn to fall into step
            self.run_cpct = max(self.run_cpct + gap_cpct(phase_cpct, last_cpct), 0)
            return
        results.range_cdeg[leg] = self.range_cdeg
        results.cadence_crpm[leg] = cadence_crpm = self.cadence // _FINE
        lead_cpct = cadence_crpm * (results.lead_ms - _OWN_LEAD_MS) // (CRPM_MS // CYCLE_CPCT)
        move_on(results.phase_cpct, leg, phase_cpct + lead_cpct)

    def _lose(self) -> None:
        self.run_cpct = self.range_cdeg = 0
        self.results.lose(self.leg)
