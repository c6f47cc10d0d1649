"""Cycling: each muscle is on while its own leg is inside the muscle's window.

Sense    A phase estimator says where each leg will be once the muscles answer (phase/).
Judge    The guards say whether this is pedalling that may be stimulated (guards.py).
Propose  The programme and the cadence control choose a level of current, ten times a second. Each
         window that its leg is in asks for that level.
"""

from stimcore import const, devices, load, reasons
from stimcore.fixed import CYCLE_CPCT
from stimcore.gate import period_us
from stimcore.modes import Mode
from stimcore.modes.cycling import FULL_LEVEL, phase, settings
from stimcore.modes.cycling.guards import Guards
from stimcore.modes.cycling.programme import Programme
from stimcore.modes.cycling.sampling import Screen
from stimcore.modes.cycling.windows import Window

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimcore.modes.cycling.cadence import Cadence
    from stimcore.modes.cycling.kickoff import Kickoff
    from stimcore.records import Dose, Sample
    from stimcore.settings.fields import Profile

_SENSING_MS = const(12)  # from the leg's pose to the end of the step that has seen it
_LEVEL_EVERY_MS = const(100)
_LOST_MS = const(3000)  # an estimator has this long to find the legs again, before it is a hold


class Cycling(Mode):
    always_ramped = True

    def __init__(self, profile: "Profile") -> None:
        super().__init__()
        table = profile["cycling"]
        legs = settings.legs(profile)
        model = devices.MODELS[profile["stimulator"]["model"]]
        latency_ms = _SENSING_MS + (model.least_latency_us + model.most_latency_us) // 2000
        self.estimator = phase.create(table, len(legs), table["muscle_delay_ms"] + latency_ms)
        self.gauges = {
            "phase_cpct": self.estimator.phase_cpct,
            "cadence_crpm": self.estimator.cadence_crpm,
        }
        self.windows = [
            Window(index, legs, channel, model.step_ua)
            for index, channel in enumerate(profile["channel"])
        ]
        self._widest = max(self.windows, key=lambda window: window.span_ua)
        self._top_target_crpm = 100 * settings.top_target(table["max_rpm"])
        self._screen = Screen(len(legs))
        self._guards = Guards(len(legs), table["max_rpm"], settings.senses_knees(profile))
        self._programme = Programme(table, period_us(profile))
        self._cadence: "Cadence | None" = None
        if table["target_rpm"] is not None:
            self._cadence = load("stimcore.modes.cycling.cadence").Cadence()
        self._kickoff: "Kickoff | None" = None
        if table["fire_buttons"]:
            self._kickoff = load("stimcore.modes.cycling.kickoff").Kickoff(self.windows)
        self._balance(table["balance_percent"])
        self.restart()

    def restart(self) -> None:
        self.estimator.reset()
        self._screen.reset()
        self._guards.reset()
        self._programme.reset()
        if self._cadence:
            self._cadence.reset()
        if self._kickoff:
            self._kickoff.reset()
        self.warning = False
        self._reason = reasons.NO_PHASE
        self._level = self._level_age_ms = self._lost_ms = 0

    def adjust(self, target: int, value: int) -> None:
        if target == settings.ADJUST_TARGET_CRPM:
            if 100 * settings.SLOWEST_RPM <= value <= self._top_target_crpm:
                self._programme.set_target(value)
        elif target == settings.ADJUST_BALANCE_PERCENT:
            if abs(value) <= settings.MOST_BALANCE_PERCENT:
                self._balance(value)
        elif target == settings.ADJUST_COOL_DOWN:
            self._programme.cool_down()
        elif 0 <= value < CYCLE_CPCT * CYCLE_CPCT:
            for window in self.windows:
                if target == settings.ADJUST_WINDOW + window.index:
                    window.move(value // CYCLE_CPCT, value % CYCLE_CPCT)

    def propose(self, sample: "Sample", allowed_ua: "list[int]", wish: "Dose") -> int:
        screen, guards = self._screen, self._guards
        if screen.passes(sample):
            self.estimator.update(sample.values, screen.gap_ms)
            guards.update(sample.values, screen.gap_ms)

        was_held = self._reason
        self._reason = reason = self._judge(sample.elapsed_ms)
        if reason:
            return self._hold(reason, sample, allowed_ua, wish)

        self._level_age_ms += sample.elapsed_ms
        if was_held or guards.turn_crpm or self._level_age_ms >= _LEVEL_EVERY_MS:
            self._choose_level(allowed_ua)
            wish.period_us = self._programme.period_us
        if not guards.paused:
            phase_cpct, wished_ua = self.estimator.phase_cpct, wish.current_ua
            for window in self.windows:
                wished_ua[window.index] = window.current_ua(phase_cpct[window.leg])
        return reasons.NONE

    def _judge(self, elapsed_ms: int) -> int:
        reason = self._guards.reason
        if reason >= reasons.FIRST_TRIP:
            return reason
        reason = self._programme.ending or reason
        phase_cpct = self.estimator.phase_cpct
        if reason or phase_cpct[0] != phase.UNKNOWN or phase_cpct[-1] != phase.UNKNOWN:
            self._lost_ms = 0
            return reason
        self._lost_ms += elapsed_ms  # and a hold lasts until the phase is back
        return self._reason or (reasons.NO_PHASE if self._lost_ms > _LOST_MS else reasons.NONE)

    def _hold(self, reason: int, sample: "Sample", allowed_ua: "list[int]", wish: "Dose") -> int:
        self._guards.turn_crpm = 0
        if self._cadence:
            self._cadence.interrupt()
        return self._kickoff.propose(reason, sample, allowed_ua, wish) if self._kickoff else reason

    def _choose_level(self, allowed_ua: "list[int]") -> None:
        guards, programme, cadence = self._guards, self._programme, self._cadence
        top_level = self._widest.level_of(allowed_ua[self._widest.index])
        if cadence and guards.turn_crpm and not programme.fading:
            cadence.update(programme.target_crpm, guards.turn_crpm, top_level)
        if programme.advance(self._level_age_ms, cadence is not None and cadence.saturated):
            self.warning = True
        if self._kickoff:
            self._kickoff.reset()
        guards.turn_crpm = self._level_age_ms = 0

        level = cadence.level if cadence else FULL_LEVEL
        if programme.fading:
            level = programme.fade(min(level, top_level))
        if cadence and guards.slowing:  # never push against a spasm
            level = min(level, self._level)
        self._level = level
        for window in self.windows:
            window.follow_range(self.estimator.range_cdeg[window.leg])
            window.set_level(level, allowed_ua[window.index])

    def _balance(self, percent: int) -> None:
        """Favour the right leg, or the left if negative, by taking from the other."""
        for window in self.windows:
            window.share_percent = 100 - max(percent if window.side == "left" else -percent, 0)


def create(profile: "Profile") -> Cycling:
    return Cycling(profile)
