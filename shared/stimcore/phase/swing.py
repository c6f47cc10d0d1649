"""An extended Kalman filter that keeps a model of one thigh's swing in step with its angle.

    angle = centre + amplitude * cos(waveform(clock))

It has four states: the clock, its speed, the centre and the amplitude. In mid-swing the angle tells
the time, and near a peak it tells the size; the filter weighs each sample for what it can tell.
Errors are in radians of the clock or as shares of the speed and the amplitude, and they grow with
the turn, not with time. So one set of constants serves every cadence and every range of motion.
"""

from stimcore.fixed import ONE, cos_q14
from stimcore.phase import CRPM_MS
from stimcore.phase.waveform import CLOCK_BITS, EVEN_RISE_CPCT, Waveform

TURN = 1 << CLOCK_BITS
SLOWEST = TURN // 8000  # of the clock, in one ms
FASTEST = TURN // 400
SMALLEST_CDEG = 300

# Variances are in Q22. Each state wanders by this much while the clock runs one radian:
CLOCK_WANDER = 1300  # 0.7 % of a turn in a turn, as a standard deviation
SPEED_WANDER = 400  # 2.4 %
CENTRE_WANDER = 1300  # 4.4 % of the amplitude
AMPLITUDE_WANDER = 200  # 1.7 %
ANGLE_NOISE = 80  # of the mean of one radian's samples

FIRST_CLOCK_VARIANCE = 40_000
FIRST_SPEED_VARIANCE = 20_000
FIRST_SIZE_VARIANCE = 8000
LOST_VARIANCE = 1 << 17  # of the clock; this also keeps every product within 30 bits

_RADIAN_Q10 = 2608  # of the clock
_STEEPEST_CPCT = 5 * EVEN_RISE_CPCT // 2
_SLOPE_SCALE = 2 * EVEN_RISE_CPCT  # a percent of a cycle is a 16th of a radian, and Q14 is 32 Q9
_COSINES = [cos_q14(100 * percent) for percent in range(101)]


class Swing:
    """Covariances are named by initials: clock (t), speed (s), centre (c), amplitude (a)."""

    def __init__(self, waveform: Waveform) -> None:
        self.waveform = waveform
        self.start(0, 0, CRPM_MS // 1000, 2 * SMALLEST_CDEG)

    def start(self, angle_cdeg: int, phase_cpct: int, cadence_crpm: int, range_cdeg: int) -> None:
        self.phase_cpct = phase_cpct  # as foreseen for the last sample
        self.clock = self.waveform.clock_at(phase_cpct)
        self.speed = min(max(TURN // (CRPM_MS // cadence_crpm), SLOWEST), FASTEST)
        self.amplitude_cdeg = range_cdeg // 2
        self.centre_cdeg = angle_cdeg - self.amplitude_cdeg * cos_q14(phase_cpct) // ONE
        self.tt, self.ss = FIRST_CLOCK_VARIANCE, FIRST_SPEED_VARIANCE
        self.cc = self.aa = FIRST_SIZE_VARIANCE
        self.ts = self.tc = self.ta = self.sc = self.sa = self.ca = 0

    def follow(self, angle_cdeg: int, elapsed_ms: int) -> bool:
        """Run the clock and take a sample. Return whether the model still holds."""
        speed, amplitude = self.speed, self.amplitude_cdeg
        clock = self.clock + speed * elapsed_ms
        step = speed * elapsed_ms // _RADIAN_Q10 + 1
        ss, sc, sa = self.ss, self.sc, self.sa
        ts = self.ts + (step * ss >> 10)
        tt = self.tt + (step * (self.ts + ts + CLOCK_WANDER) >> 10)
        if not 0 < tt < LOST_VARIANCE:
            return False
        tc = self.tc + (step * sc >> 10)
        ta = self.ta + (step * sa >> 10)
        cc = self.cc + (step * CENTRE_WANDER >> 10)
        aa = self.aa + (step * AMPLITUDE_WANDER >> 10)
        ca = self.ca

        # How the angle changes with the clock and with the amplitude, in Q9.
        self.phase_cpct = phase = self.waveform.phase_cpct(clock)
        percent = phase // 100 % 100
        cosine = _COSINES[percent]
        fall = _COSINES[percent + 1] - cosine
        cosine += fall * (phase % 100) // 100
        by_t = fall * min(self.waveform.rise_cpct, _STEEPEST_CPCT) // _SLOPE_SCALE
        by_a = cosine >> 5

        # The covariance of each state with the angle, and the angle's own variance.
        t = tc + (tt * by_t + ta * by_a >> 9)
        s = sc + (ts * by_t + sa * by_a >> 9)
        c = cc + (tc * by_t + ca * by_a >> 9)
        a = ca + (ta * by_t + aa * by_a >> 9)
        variance = max(c + (t * by_t + a * by_a >> 9), 0) + (ANGLE_NOISE << 10) // step

        miss_cdeg = angle_cdeg - self.centre_cdeg - (amplitude * cosine >> 14)
        miss_cdeg = min(max(miss_cdeg, -amplitude >> 2), amplitude >> 2)  # one sample cannot rule
        miss = (miss_cdeg << 14) // amplitude

        gain = (t << 10) // variance
        self.clock = (clock + (gain * miss >> 8) * 41) % TURN  # from radians: 256 / 2π
        self.tt = tt - (gain * t >> 10)
        self.ts = ts - (gain * s >> 10)
        self.tc = tc - (gain * c >> 10)
        self.ta = ta - (gain * a >> 10)

        gain = (s << 10) // variance
        speed += speed * (gain * miss + 1024 >> 11) + 4096 >> 13
        self.speed = min(speed, FASTEST)
        self.ss = ss + (step * SPEED_WANDER - gain * s >> 10) + 1
        self.sc = sc - (gain * c >> 10)
        self.sa = sa - (gain * a >> 10)

        gain = (c << 10) // variance
        self.centre_cdeg += gain * miss_cdeg + 512 >> 10
        self.cc = cc - (gain * c >> 10)
        self.ca = ca - (gain * a >> 10)

        gain = (a << 10) // variance
        self.amplitude_cdeg = amplitude = amplitude + (gain * miss_cdeg + 512 >> 10)
        self.aa = aa - (gain * a >> 10)
        return speed > SLOWEST and amplitude > SMALLEST_CDEG
