"""The gait cycle index: the phase of an oscillator that is pulled along by the thigh.

Le Guillou et al. 2021 print no equations for their observer, so this is a reconstruction. Like
theirs it matches the thigh against one sine for every rider. With the miss e = angle - c - a:

    a' = ω (e - b)    b' = ω a    c' = ω e / 4    ω' = -ω² e b / (10 (a² + b²))

and the phase is the direction of (a, b).
"""

from stimcore.fixed import CYCLE_CPCT, atan2_cdeg
from stimcore.modes.cycling.phase import Estimator
from stimcore.modes.cycling.phase.motion import Stillness, gap_cpct, move_on

FIRST_CRPM = 4500
SLOWEST_CRPM = 950
FASTEST_CRPM = 12_400
LONGEST_TICK_MS = 20
OWN_LEAD_MS = 3  # each step carries the oscillator a little past the sample

_FINE = 8  # a, b and c are in eighths of a cdeg, and the cadence in eighths of a crpm
_LEAST_POWER = 500 * 500  # an amplitude of 5°
_MOST_MISS = 4000 * _FINE
_CRPM_MS_PER_RADIAN_Q14 = 466  # 6e6 * _FINE / 2π / 2**14


class GCI(Estimator):
    def __init__(self, legs: int, lead_ms: int) -> None:
        super().__init__(legs)
        self.followers = [_Oscillator(self, leg, lead_ms) for leg in range(legs)]


class _Oscillator:
    def __init__(self, results: Estimator, leg: int, lead_ms: int) -> None:
        self.results = results
        self.leg = leg
        self.lead_ms = lead_ms - OWN_LEAD_MS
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
            self.cadence = FIRST_CRPM * _FINE
            self.a = self.b = 0
            self.c = angle_cdeg * _FINE
        a, b, cadence = self.a, self.b, self.cadence
        step = cadence * min(elapsed_ms, LONGEST_TICK_MS) // _CRPM_MS_PER_RADIAN_Q14
        miss = min(max(angle_cdeg * _FINE - self.c - a, -_MOST_MISS), _MOST_MISS)
        self.a = a = a + (step * (miss - b) + 8192 >> 14)
        self.b = b = b + (step * a + 8192 >> 14)
        self.c += step * miss + 32768 >> 16

        a_cdeg, b_cdeg = a // _FINE, b // _FINE
        power = a_cdeg * a_cdeg + b_cdeg * b_cdeg
        pull = miss * b_cdeg // (max(power, _LEAST_POWER) >> 7)  # e b / (a² + b²), in Q10
        cadence -= ((cadence * step >> 14) * pull + 5120) // 10240
        self.cadence = min(max(cadence, SLOWEST_CRPM * _FINE), FASTEST_CRPM * _FINE)
        if power < _LEAST_POWER:
            self._lose()
        else:
            self._report(atan2_cdeg(b_cdeg, a_cdeg) * 5 // 18)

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
        move_on(results.phase_cpct, leg, phase_cpct + cadence_crpm * self.lead_ms // 600)

    def _lose(self) -> None:
        self.run_cpct = self.range_cdeg = 0
        self.results.lose(self.leg)
