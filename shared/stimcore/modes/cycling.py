"""Cycling: each muscle is on while its own leg is inside the muscle's window.

Every tick places the legs and opens or closes the windows. Every third tick, the guards judge the
movement and the strength of the next bursts is settled.
"""

from stimcore import devices, load, phase, reasons
from stimcore.fixed import CYCLE_CPCT
from stimcore.gate import period_us
from stimcore.pedalling import BLOCK_TICKS, FULL_LEVEL
from stimcore.pedalling.guards import Guards
from stimcore.pedalling.programme import Programme
from stimcore.pedalling.windows import Window
from stimcore.settings import cycling as settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimcore.modes.cadence import Cadence
    from stimcore.pedalling.kickoff import Kickoff
    from stimcore.records import Dose, Sample
    from stimcore.settings.fields import Profile

_SENSING_MS = 12  # from the leg's pose to the end of the step that has seen it


class Cycling:
    def __init__(self, profile: "Profile") -> None:
        table, channels = profile["cycling"], profile["channel"]
        legs = settings.legs(profile)
        model = devices.MODELS[profile["stimulator"]["model"]]
        latency_ms = _SENSING_MS + (model.least_latency_us + model.most_latency_us) // 2000
        self.estimator = phase.create(table, len(legs), table["muscle_delay_ms"] + latency_ms)
        self.windows = [Window(index, legs, channel) for index, channel in enumerate(channels)]
        self.culprit = 0
        self._second_leg = len(legs) - 1
        self._step_ua = model.step_ua
        self._max_rpm: int = table["max_rpm"]
        self._guards = Guards(len(legs), self._max_rpm)
        self._pace = self._guards.pace
        self._programme = Programme(table, period_us(profile))
        self._cadence: "Cadence | None" = None
        if table["target_rpm"] is not None:
            target_crpm = round(100 * table["target_rpm"])
            self._cadence = load("stimcore.modes.cadence").Cadence(target_crpm)
        self._kickoff: "Kickoff | None" = None
        if table["fire_buttons"]:
            self._kickoff = load("stimcore.pedalling.kickoff").Kickoff()
        self._balance(table["balance_percent"])
        self.restart()

    def restart(self) -> None:
        self.estimator.reset()
        self._guards.reset()
        self._programme.reset()
        if self._cadence:
            self._cadence.reset()
        if self._kickoff:
            self._kickoff.reset()
        self.warning = False
        self._reason = reasons.NO_PHASE
        self._level = FULL_LEVEL
        self._ticks = self._block_ms = self._first_cdeg = self._second_cdeg = self._doubt = 0

    def adjust(self, target: int, value: int) -> None:
        if target == settings.ADJUST_TARGET_CRPM:
            fits = 100 * settings.SLOWEST_RPM <= value <= 100 * settings.top_target(self._max_rpm)
            if self._cadence and fits:
                self._cadence.target_crpm = value
        elif target == settings.ADJUST_BALANCE_PERCENT:
            if abs(value) <= settings.MOST_BALANCE_PERCENT:
                self._balance(value)
        elif target == settings.ADJUST_COOL_DOWN:
            self._programme.cool_down()
        elif 0 <= value <= CYCLE_CPCT:
            for window in self.windows:
                if target == settings.ADJUST_ON_CPCT + window.index:
                    window.move_start(value)
                elif target == settings.ADJUST_OFF_CPCT + window.index:
                    window.move_end(value)

    def propose(self, sample: "Sample", allowed_ua: "list[int]", wish: "Dose") -> int:
        values, estimator = sample.values, self.estimator
        estimator.update(values, sample.elapsed_ms)
        self._first_cdeg += values[0]
        self._second_cdeg += values[self._second_leg]
        self._block_ms += sample.elapsed_ms
        self._doubt |= sample.doubt
        self._ticks += 1
        if self._ticks == BLOCK_TICKS:
            self._end_block(allowed_ua, wish)

        reason = self._reason
        if self._kickoff:
            reason = self._kick(self._kickoff, sample, allowed_ua, wish)
        if self._reason or self._pace.hesitating_blocks:
            return reason
        phase_cpct = estimator.phase_cpct
        for window in self.windows:
            now_cpct = phase_cpct[window.leg]
            into_cpct = (now_cpct - window.on_cpct) % CYCLE_CPCT
            if into_cpct < window.length_cpct and now_cpct >= 0:
                index = window.index
                wish.current_ua[index] = self._current_ua(window, into_cpct, allowed_ua[index])
        return reason

    def _current_ua(self, window: Window, into_cpct: int, allowed_ua: int) -> int:
        if self._level == FULL_LEVEL and window.share_percent == 100:
            return allowed_ua
        above_ua = min(window.span_ua // 10 * self._level // 1000, allowed_ua - window.min_ua)
        # The gate rounds down to the stimulator's step, which on a light flywheel is worth several
        # rpm. This gives the step above for just so much of the burst that the mean is right.
        rounding_ua = self._step_ua * (window.length_cpct - 1 - into_cpct) // window.length_cpct
        return window.min_ua + above_ua * window.share_percent // 100 + rounding_ua

    def _end_block(self, allowed_ua: "list[int]", wish: "Dose") -> None:
        guards, programme, cadence = self._guards, self._programme, self._cadence
        block_ms = self._block_ms
        reason = guards.judge(self._first_cdeg, self._second_cdeg, block_ms, self._doubt)
        self._ticks = self._block_ms = self._first_cdeg = self._second_cdeg = self._doubt = 0
        phase_cpct = self.estimator.phase_cpct
        if not reason and phase_cpct[0] < 0 and phase_cpct[-1] < 0:
            reason = reasons.NO_PHASE
        if reason:
            self._reason = programme.ending or reason
            if cadence:
                cadence.interrupt()
            return
        guards.note_stimulation()
        if guards.cadence_crpm or self._reason:
            self._follow_ranges()
        if cadence and guards.cadence_crpm and not programme.fading:
            cadence.update(guards.cadence_crpm, self._top_level(allowed_ua))
            self.warning = cadence.outmatched
        programme.advance(block_ms, self.warning)
        self._reason = programme.ending
        level = cadence.level if cadence else FULL_LEVEL
        if programme.fading:
            level = programme.fade(min(level, self._top_level(allowed_ua)))
        if level < self._level or not (
            self._pace.slowing or self._pace.hesitating_blocks
        ):  # never push against a spasm
            self._level = level
        wish.period_us = programme.period_us

    def _top_level(self, allowed_ua: "list[int]") -> int:
        """The level above which the gate would pass no more on any channel."""
        top_level = 0
        for window in self.windows:
            if window.span_ua:
                above_ua = allowed_ua[window.index] - window.min_ua
                top_level = max(top_level, above_ua * 1000 // (window.span_ua // 10))
        return top_level

    def _follow_ranges(self) -> None:
        for window in self.windows:
            if window.by_angle:
                window.follow_range(self.estimator.range_cdeg[window.leg])

    def _balance(self, percent: int) -> None:
        """Favour the right leg, or the left if negative, by taking from the other."""
        for window in self.windows:
            window.share_percent = 100 - max(percent if window.side == "left" else -percent, 0)

    def _kick(
        self, kickoff: "Kickoff", sample: "Sample", allowed_ua: "list[int]", wish: "Dose"
    ) -> int:
        """The buttons work only while nothing but the lack of movement holds the ride."""
        reason = self._reason
        if reason != reasons.STALLED and reason != reasons.NO_PHASE:
            kickoff.interrupt(pedalling=reason == reasons.NONE)
            return reason
        leg = kickoff.update(sample.values[-2], sample.values[-1], sample.elapsed_ms)
        for window in self.windows:
            if window.leg == leg and window.muscle == "quadriceps":
                wish.current_ua[window.index] = allowed_ua[window.index]
        return reasons.NONE if kickoff.engaged else reason


def create(profile: "Profile") -> Cycling:
    return Cycling(profile)
