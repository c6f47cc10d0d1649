"""One step: a sample goes in, a dose comes out.

    IDLE     no pulses. START arms, and so does TEST_BURST until its burst is over.
    RUNNING  the mode proposes and the gate decides.
    HELD     no pulses while the mode or a sensor is in doubt; then RUNNING again, with a new ramp.
    TRIPPED  no pulses, and the reason stays. STOP acknowledges it; START is ignored until then.

STOP leads to IDLE from every state. While disarmed, a step without a command changes nothing,
which is why the log can leave such steps out and still replay bit for bit.
"""

from stimcore import modes, reasons, records
from stimcore.gate import Gate
from stimcore.records import Dose, Sample
from stimcore.test_burst import TestBurst

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimcore.settings.fields import Profile

IDLE = 0
RUNNING = 1
HELD = 2
TRIPPED = 3
_ARMED = (RUNNING, HELD)

TICK_MS = 10
LATEST_STEP_MS = 100

# A doubtful sample adds its time to the doubt and a good one takes off half its time, so that a
# sensor that fails every other reading cannot pass for healthy.
_RIDE_OUT_MS = 30
_TRIP_AFTER_MS = {
    reasons.SENSOR_JUMP: 150,
    reasons.SENSOR_LOST: 450,
    reasons.BOARD_LOST: 900,
    reasons.SENSOR_FROZEN: 1000,
    reasons.SENSOR_RESET: 1000,
}


class Engine:
    def __init__(self, profile: "Profile") -> None:
        self.gate = Gate(profile)
        self.mode = modes.create(profile)
        self.dose = self.gate.dose
        self.state = IDLE
        self.armed = False
        self.reason = reasons.NONE
        self.culprit = 0
        self.testing = False
        self._burst = TestBurst()
        self._wish = Dose(self.dose.width_us, self.dose.period_us)
        self._doubt_ms = 0

    def step(self, sample: Sample) -> Dose:
        if sample.command:
            self._obey(sample)
        if self.armed:
            self._control(sample)
        return self.dose

    def _obey(self, sample: Sample) -> None:
        command = sample.command
        if command == records.STOP or (command == records.SET_INTENSITY and self.testing):
            self._stop()
        elif command == records.TEST_BURST and self.state == IDLE:
            self._begin_test(sample.target, sample.argument)
        elif command == records.START and self.state == IDLE:
            self._doubt_ms = 0
            self.mode.restart()
            self.gate.open()
            self._enter(RUNNING, reasons.NONE, 0)
        elif command == records.SET_INTENSITY and self.state != TRIPPED:
            self.gate.set_intensity(sample.argument)
        elif command == records.ADJUST:
            self.mode.adjust(sample.target, sample.argument)

    def _stop(self) -> None:
        self.gate.shut()
        if self.testing:  # its intensity was never the person's choice
            self.gate.set_intensity(0)
        self._enter(IDLE, reasons.NONE, 0)

    def _begin_test(self, position: int, current_ua: int) -> None:
        percent = self.gate.intensity_for(position, current_ua)
        if percent <= 100:
            self._doubt_ms = 0
            self._burst.begin(position, current_ua)
            self.gate.set_intensity(percent)
            self.gate.open()
            self._enter(RUNNING, reasons.NONE, 0)
            self.testing = True

    def _control(self, sample: Sample) -> None:
        if sample.fault:
            self._trip(sample.fault, sample.culprit)
            return
        gate, wish, elapsed_ms = self.gate, self._wish, sample.elapsed_ms
        if not 0 <= elapsed_ms <= LATEST_STEP_MS:  # negative: the ticks wrapped meanwhile
            self._trip(reasons.LATE_STEP, 0)
            return
        if not self.testing:
            reason = self.mode.propose(sample, gate.allowed_ua, wish)
        elif self._burst.propose(sample, gate.allowed_ua, wish):
            reason = reasons.NONE
        else:
            self._stop()
            return
        culprit = self.mode.culprit if reason else 0
        if reason >= reasons.FIRST_TRIP:
            self._trip(reason, culprit)
            return
        if (sample.doubt or self._doubt_ms) and self._doubts(sample):
            if self._doubt_ms > _TRIP_AFTER_MS.get(sample.doubt, self._doubt_ms):
                self._trip(sample.doubt, sample.culprit)
                return
            reason, culprit = sample.doubt or self.reason, sample.culprit
        gate.decide(wish, elapsed_ms, reason != reasons.NONE)
        if not gate.is_open():
            self._trip(reasons.TIME_LIMIT, 0)
        elif reason != self.reason:
            self._enter(HELD if reason else RUNNING, reason, culprit)

    def _doubts(self, sample: Sample) -> bool:
        """Tell whether the sensors are in doubt, which once begun lasts until all is paid off."""
        if not sample.doubt:
            self._doubt_ms = max(self._doubt_ms - sample.elapsed_ms // 2, 0)
            return self._doubt_ms > 0 and self.reason in _TRIP_AFTER_MS
        self._doubt_ms += sample.elapsed_ms
        return self._doubt_ms > _RIDE_OUT_MS or self.reason in _TRIP_AFTER_MS

    def _trip(self, reason: int, culprit: int) -> None:
        self.gate.shut()
        self.gate.decide(self._wish, 0, True)  # uses up the wish, or the next run would get it
        self.gate.set_intensity(0)
        self._enter(TRIPPED, reason, culprit)

    def _enter(self, state: int, reason: int, culprit: int) -> None:
        self.state = state
        self.armed = state in _ARMED
        self.testing = self.testing and self.armed
        self.reason = reason
        self.culprit = culprit
