"""An extended Kalman filter that keeps a model of one thigh's swing in step with its angle.

    angle = centre + amplitude * (cos(waveform(clock)) + wobble)

Its states are the clock, the clock's speed, and the wobble of the pelvis and the ankle, which dies
away within a turn. In mid-swing the angle tells the time, and near a peak it tells the wobble; the
filter weighs each sample for what it can tell. The seat and the crank fix the centre and the
amplitude, so those only drift after what is left over.

Errors are in radians of the clock or as shares of the speed and the amplitude, and they grow with
the turn, not with time. So one set of constants serves every cadence and every range of motion.
"""

from stimcore.fixed import ONE, cos_q14
from stimcore.modes.cycling.phase import CRPM_MS
from stimcore.modes.cycling.phase.waveform import CLOCK_BITS, EVEN_RISE_CPCT, Waveform

TURN = 1 << CLOCK_BITS
SLOWEST = TURN // 8000  # of the clock, in one ms
FASTEST = TURN // 400
SMALLEST_CDEG = 300

# Variances are in Q22. Each state wanders by this much while the clock runs one radian:
CLOCK_WANDER = 4000  # in a turn, a standard deviation of 1.2 % of a turn
SPEED_WANDER = 600  # 3 % of the speed
WOBBLE_WANDER = 10_000  # 12 % of the amplitude
ANGLE_NOISE = 80  # of the mean of one radian's samples

# Time constants, in radians of the clock.
WOBBLE_RAD = 3
CENTRE_RAD = 7

STRETCH_SHIFT = 17  # the amplitude takes an eighth of each miss at a peak

FIRST_CLOCK_VARIANCE = 40_000
FIRST_SPEED_VARIANCE = 20_000
FIRST_WOBBLE_VARIANCE = 8000
LOST_VARIANCE = 1 << 17  # of the clock; this also keeps every product within 30 bits

_MOST_MISS = ONE // 4  # so that no one sample rules
_HALF_STRETCH = 1 << STRETCH_SHIFT - 1
_RADIAN_Q10 = 2608  # of the clock
_STEEPEST_CPCT = 5 * EVEN_RISE_CPCT // 2
_SLOPE_SCALE = 2 * EVEN_RISE_CPCT  # a percent of a cycle is a 16th of a radian, and Q14 is 32 Q9
_COSINES = tuple(cos_q14(100 * percent) for percent in range(101))


class Swing:
    """Covariances are named by initials: the clock's time (t), speed (s) and wobble (w)."""

    def __init__(self, waveform: Waveform) -> None:
        self.waveform = waveform
        self.start(0, 0, CRPM_MS // 1000, 2 * SMALLEST_CDEG)

    def start(self, angle_cdeg: int, phase_cpct: int, cadence_crpm: int, range_cdeg: int) -> None:
        self.phase_cpct = phase_cpct  # as foreseen for the last sample
        self.clock = self.waveform.clock_at(phase_cpct)
        self.speed = min(TURN // (CRPM_MS // cadence_crpm), FASTEST)
        self.amplitude_cdeg = range_cdeg // 2
        self.centre_cdeg = angle_cdeg - range_cdeg // 2 * _COSINES[phase_cpct // 100] // ONE
        self.tt = FIRST_CLOCK_VARIANCE
        self.ss = FIRST_SPEED_VARIANCE
        self.ww = FIRST_WOBBLE_VARIANCE
        self.ts = self.tw = self.sw = self.wobble_q14 = self.stretch_q14 = 0
        self.clock_gain = self.speed_gain = self.wobble_gain = 0  # in Q11

    def follow(self, angle_cdeg: int, elapsed_ms: int) -> None:
        """Run the clock, and correct the states by a sample."""
        speed = self.speed
        clock = self.clock + speed * elapsed_ms
        self.phase_cpct = phase = self.waveform.phase_cpct(clock)
        percent = phase // 100 % 100
        cosine = _COSINES[percent]
        cosine += (_COSINES[percent + 1] - cosine) * (phase % 100) // 100
        miss = ((angle_cdeg - self.centre_cdeg) << 14) // self.amplitude_cdeg
        miss = min(max(miss - cosine - self.wobble_q14, -_MOST_MISS), _MOST_MISS)
        self.clock = (clock + (self.clock_gain * miss >> 9) * 41) % TURN  # 41 is 256 / 2π
        self.speed = speed + (speed * (self.speed_gain * miss + 2048 >> 12) + 4096 >> 13)
        self.wobble_q14 += self.wobble_gain * miss >> 11
        self.stretch_q14 += miss * cosine >> 14

    def weigh(self, elapsed_ms: int) -> bool:
        """Set the gains for the next two samples. Return whether the model still holds."""
        step = min(self.speed * elapsed_ms // (_RADIAN_Q10 // 2) + 1, 1024)
        kept = 1024 - step // WOBBLE_RAD
        ts = self.ts + (step * self.ss >> 10)
        tt = self.tt + (step * (self.ts + ts + CLOCK_WANDER) >> 10)
        sw = self.sw * kept >> 10
        tw = self.tw * kept + step * sw >> 10
        ww = self.ww * (2 * kept - 1024) + step * WOBBLE_WANDER >> 10
        if not (0 < tt < LOST_VARIANCE and SLOWEST < self.speed <= FASTEST):
            return False

        percent = (self.phase_cpct + 2 * step) // 100 % 100  # at the second of those samples
        slope = _COSINES[percent + 1] - _COSINES[percent]  # of the angle by the clock, in Q9
        slope = slope * min(self.waveform.rise_cpct, _STEEPEST_CPCT) // _SLOPE_SCALE

        # The covariance of each state with the angle, and the angle's own variance.
        t = tw + (tt * slope >> 9)
        s = sw + (ts * slope >> 9)
        w = ww + (tw * slope >> 9)
        variance = max(w + (t * slope >> 9), 0) + (ANGLE_NOISE << 10) // step

        self.clock_gain = gain = (t << 10) // variance
        self.tt = tt - (gain * t >> 10)
        self.ts = ts - (gain * s >> 10)
        self.tw = tw - (gain * w >> 10)
        self.speed_gain = gain = (s << 10) // variance
        self.ss += step * SPEED_WANDER - gain * s + 1024 >> 10
        self.sw = sw - (gain * w >> 10)
        self.wobble_gain = gain = (w << 10) // variance
        self.ww = ww - (gain * w >> 10)
        return True

    def drift(self, elapsed_ms: int) -> bool:
        """Let the wobble of two samples die away, or settle. Return whether a swing is left."""
        step = min(self.speed * elapsed_ms // (_RADIAN_Q10 // 2), 1024)
        amplitude, share = self.amplitude_cdeg, self.wobble_q14 * step >> 10
        self.wobble_q14 -= share // WOBBLE_RAD + share // CENTRE_RAD
        self.centre_cdeg += share * amplitude // CENTRE_RAD + 8192 >> 14
        self.amplitude_cdeg += amplitude * self.stretch_q14 + _HALF_STRETCH >> STRETCH_SHIFT
        self.stretch_q14 = 0
        return self.amplitude_cdeg > SMALLEST_CDEG
