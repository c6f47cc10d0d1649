"""An extended Kalman filter that keeps a model of one thigh's swing in step with its angle.

    angle = centre + amplitude * (cos(waveform(clock)) + wobble)

Its states are the clock, the clock's speed, and the wobble of the pelvis and the ankle, which dies
away within a turn. In mid-swing the angle tells the time, and near a peak it tells the wobble; the
filter weighs each sample for what it can tell. The seat and the crank fix the centre and the
amplitude, so those only drift after what is left over.

Errors are in radians of the clock or as shares of the speed and the amplitude, and they grow with
the turn, not with time. So one set of constants serves every cadence and every range of motion.

Scales: shares of the amplitude are in Q14, variances in Q22, and steps, slopes and gains in Q10.
A number in Qn stands for itself divided by 2**n, so a product with a Q10 factor is shifted by _Q10.
"""

from stimcore import const
from stimcore.fixed import ONE, cos_q14, sin_q14, within
from stimcore.modes.cycling.phase import CRPM_MS
from stimcore.modes.cycling.phase.waveform import EVEN_RISE_CPCT, TURN, Waveform
from stimcore.modes.cycling.sampling import SAMPLE_MS

_Q10 = const(10)
_Q14 = const(14)
_ONE_Q10 = const(1024)
_HALF_Q10 = const(512)  # added before a shift, to round
_CLOCK_PER_RAD_Q10 = const(2608)  # TURN / 2π / 2**10
_CLOCK_PER_RAD_Q14 = const(163)

_SLOWEST = TURN // 8000  # of the clock, in one ms
_FASTEST = TURN // 400
_SMALLEST_CDEG = const(300)
_MOST_MISS_Q14 = const(4096)  # so that no one sample rules
_STEEPEST_CPCT = 5 * EVEN_RISE_CPCT // 2

# Each state's variance grows by this much while the clock runs one radian.
_CLOCK_WANDER = const(4000)  # in a turn, a standard deviation of 1.2 % of a turn
_SPEED_WANDER = const(600)  # 3 % of the speed
_WOBBLE_WANDER = const(10_000)  # 12 % of the amplitude
_ANGLE_NOISE = const(80)  # the variance of the mean of one radian's samples
_LOST_VARIANCE = const(1 << 17)  # of the clock; this also keeps every product within 30 bits

# Time constants, in radians of the clock.
_WOBBLE_RAD = const(3)
_CENTRE_RAD = const(7)
_STRETCH_SAMPLES = const(8)  # at a peak, the amplitude takes this part of each miss


class Swing:
    def __init__(self, waveform: Waveform) -> None:
        self._waveform = waveform
        self.start(0, 0, CRPM_MS // 1000, 2 * _SMALLEST_CDEG)

    def start(self, angle_cdeg: int, phase_cpct: int, cadence_crpm: int, range_cdeg: int) -> None:
        self.phase_cpct = phase_cpct  # as foreseen for the last sample
        self.clock = self._waveform.clock_at(phase_cpct)
        self.speed = min(TURN // (CRPM_MS // cadence_crpm), _FASTEST)
        self.amplitude_cdeg = range_cdeg // 2
        self._centre_cdeg = angle_cdeg - range_cdeg // 2 * cos_q14(phase_cpct) // ONE
        self._wobble_q14 = 0
        # The covariance matrix P. At first the clock is known to 0.1 rad and the speed to 7 %.
        self._clock_clock, self._speed_speed, self._wobble_wobble = 40_000, 20_000, 8000
        self._clock_speed = self._clock_wobble = self._speed_wobble = 0

    def follow(self, angle_cdeg: int) -> bool:
        """Take the next sample. Return whether the model still holds."""
        step_q10 = self.speed * SAMPLE_MS // _CLOCK_PER_RAD_Q10 + 1  # radians of the clock
        self._predict(step_q10)
        if not (0 < self._clock_clock < _LOST_VARIANCE and _SLOWEST < self.speed <= _FASTEST):
            return False

        self.phase_cpct = phase_cpct = self._waveform.phase_cpct(self.clock)
        cosine_q14 = cos_q14(phase_cpct)
        seen_q14 = ((angle_cdeg - self._centre_cdeg) << _Q14) // self.amplitude_cdeg
        miss_q14 = within(seen_q14 - cosine_q14 - self._wobble_q14, _MOST_MISS_Q14)
        # slope = d cos(waveform(clock)) / d clock
        rise_cpct = within(self._waveform.rise_cpct, _STEEPEST_CPCT)
        slope_q14 = -sin_q14(phase_cpct) * rise_cpct // EVEN_RISE_CPCT
        self._correct(miss_q14, slope_q14 >> _Q14 - _Q10, (_ANGLE_NOISE << _Q10) // step_q10)

        stretch_q14 = (miss_q14 * cosine_q14 >> _Q14) // _STRETCH_SAMPLES
        self.amplitude_cdeg += (self.amplitude_cdeg * stretch_q14 + ONE // 2) >> _Q14
        return self.amplitude_cdeg > _SMALLEST_CDEG

    def _predict(self, step_q10: int) -> None:
        """Run the clock on, and let the wobble die away or settle into the centre.

        P = F P Fᵀ + step * wander, with F = [[1, step, 0], [0, 1, 0], [0, 0, kept]]
        """
        self.clock += self.speed * SAMPLE_MS
        leaving_q14 = self._wobble_q14 * step_q10 >> _Q10
        self._wobble_q14 -= leaving_q14 // _WOBBLE_RAD + leaving_q14 // _CENTRE_RAD
        self._centre_cdeg += (leaving_q14 * self.amplitude_cdeg // _CENTRE_RAD + ONE // 2) >> _Q14

        kept_q10 = _ONE_Q10 - step_q10 // _WOBBLE_RAD
        clock_speed = self._clock_speed + (step_q10 * self._speed_speed >> _Q10)
        self._clock_clock += step_q10 * (self._clock_speed + clock_speed + _CLOCK_WANDER) >> _Q10
        self._clock_speed = clock_speed
        self._speed_speed += (step_q10 * _SPEED_WANDER + _HALF_Q10) >> _Q10
        self._speed_wobble = speed_wobble = kept_q10 * self._speed_wobble >> _Q10
        self._clock_wobble = (kept_q10 * self._clock_wobble + step_q10 * speed_wobble) >> _Q10
        kept_variance = (kept_q10 * kept_q10 >> _Q10) * self._wobble_wobble
        self._wobble_wobble = (kept_variance + step_q10 * _WOBBLE_WANDER) >> _Q10

    def _correct(self, miss_q14: int, slope_q10: int, noise: int) -> None:
        """Share the miss out among the states.

        K = P Hᵀ / (H P Hᵀ + noise), states += K miss, P -= K H P, with H = [slope, 0, 1]
        """
        clock_angle = self._clock_wobble + (slope_q10 * self._clock_clock >> _Q10)
        speed_angle = self._speed_wobble + (slope_q10 * self._clock_speed >> _Q10)
        wobble_angle = self._wobble_wobble + (slope_q10 * self._clock_wobble >> _Q10)
        angle_angle = wobble_angle + (slope_q10 * clock_angle >> _Q10)
        angle_angle = angle_angle + noise if angle_angle > 0 else noise

        gain_q10 = (clock_angle << _Q10) // angle_angle
        self.clock = (self.clock + (gain_q10 * miss_q14 >> _Q10) * _CLOCK_PER_RAD_Q14) % TURN
        self._clock_clock -= gain_q10 * clock_angle >> _Q10
        self._clock_speed -= gain_q10 * speed_angle >> _Q10
        self._clock_wobble -= gain_q10 * wobble_angle >> _Q10

        gain_q10 = (speed_angle << _Q10) // angle_angle
        faster_q14 = (gain_q10 * miss_q14 + _HALF_Q10) >> _Q10
        self.speed += (self.speed * faster_q14 + ONE // 2) >> _Q14
        self._speed_speed -= (gain_q10 * speed_angle + _HALF_Q10) >> _Q10
        self._speed_wobble -= gain_q10 * wobble_angle >> _Q10

        gain_q10 = (wobble_angle << _Q10) // angle_angle
        self._wobble_q14 += gain_q10 * miss_q14 >> _Q10
        self._wobble_wobble -= gain_q10 * wobble_angle >> _Q10
