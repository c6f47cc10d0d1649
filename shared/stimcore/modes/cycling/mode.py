"""Cycling: each muscle is on while its own leg is inside the muscle's window.

Every tick places the legs and opens or closes the windows. All else has to fit beside that, so it
is shared out over the three ticks of a block, and rare work waits its turn as a chore.
"""

from stimcore import devices, load, reasons
from stimcore.fixed import CYCLE_CPCT
from stimcore.gate import period_us
from stimcore.modes import Mode
from stimcore.modes.cycling import BLOCK_TICKS, FULL_LEVEL, LOOK_BLOCKS, phase, settings
from stimcore.modes.cycling.guards import Guards
from stimcore.modes.cycling.programme import Programme
from stimcore.modes.cycling.strokes import TURNED
from stimcore.modes.cycling.windows import Window

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimcore.modes.cycling.cadence import Cadence
    from stimcore.modes.cycling.kickoff import Kickoff
    from stimcore.records import Dose, Sample
    from stimcore.settings.fields import Profile

_SENSING_MS = 12  # from the leg's pose to the end of the step that has seen it
_REVIEW_MS = 200
_LONGEST_SLOWING_BLOCKS = 5  # any longer, and it is a hill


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
        self.culprit = 0
        self._paired = len(legs) == 2
        self._top_target_crpm = 100 * settings.top_target(table["max_rpm"])
        self._guards = Guards(len(legs), table["max_rpm"], settings.senses_knees(profile))
        self._pace = self._guards.pace
        self._programme = Programme(table, period_us(profile))
        self._cadence: "Cadence | None" = None
        if table["target_rpm"] is not None:
            target_crpm = round(100 * table["target_rpm"])
            self._cadence = load("stimcore.modes.cycling.cadence").Cadence(target_crpm)
        self._kickoff: "Kickoff | None" = None
        if table["fire_buttons"]:
            self._kickoff = load("stimcore.modes.cycling.kickoff").Kickoff(self.windows)
        # Balance follows the ramp and such a window the range, even while the level stands still.
        self._restless = any(window.by_angle for window in self.windows)
        self._balance(table["balance_percent"])
        self._crowded = len(self.windows) > 2  # a tick has no time for a long chore and the link
        self._parts = self._guards.parts + ([self._cadence] if self._cadence else [])
        self.restart()

    def restart(self) -> None:
        self.estimator.reset()
        self._guards.reset()
        self._programme.reset()
        if self._kickoff:
            self._kickoff.reset()
        self.warning = self.busy = False
        self._reason = reasons.NO_PHASE  # the mode's own, beside the guards'
        self._ticks = -len(self._parts) - 1  # each of the first ticks resets one
        self._block_ms = self._swing_cdeg = self._unlooked_blocks = self._unreviewed_ms = 0
        self._level = -1
        self._stale_windows = 0  # how many have yet to take up the level

    def adjust(self, target: int, value: int) -> None:
        if target == settings.ADJUST_TARGET_CRPM:
            if self._cadence and 100 * settings.SLOWEST_RPM <= value <= self._top_target_crpm:
                self._cadence.target_crpm = value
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
        values, estimator, guards = sample.values, self.estimator, self._guards
        elapsed_ms = sample.elapsed_ms
        estimator.update(values, elapsed_ms)
        if sample.doubt and self._ticks >= 0:  # before that, a part may still know the last ride
            guards.distrust()
        block_ms = self._block_ms + elapsed_ms
        swing_cdeg = self._swing_cdeg + (values[1] - values[0] if self._paired else 2 * values[0])
        ticks, held = self._ticks + 1, reasons.NONE
        if ticks == BLOCK_TICKS:
            eventful = guards.measure(swing_cdeg // BLOCK_TICKS, block_ms, values)
            if not eventful and self._stale_windows:
                self._refresh_a_window(allowed_ua)
            self._unreviewed_ms += block_ms
            self.busy = self._crowded and self._has_long_chore()
            ticks = block_ms = swing_cdeg = 0
        elif ticks == 1:
            held = self._reason  # its end waits a tick, so that the gate has time to open
            guards.watch(values)
            self._do_a_chore(values, allowed_ua, wish)
        elif ticks == 2:
            self.busy = False
            self._pace.digest()
            if self._stale_windows:
                self._refresh_a_window(allowed_ua)
        else:
            if ticks:
                self._parts[ticks].reset()
            block_ms = swing_cdeg = 0
        self._ticks, self._block_ms, self._swing_cdeg = ticks, block_ms, swing_cdeg

        reason = guards.reason or self._reason or held
        if reason:
            return self._hold(reason, sample, allowed_ua, wish)
        if not self._pace.hesitating_blocks:
            phase_cpct, wished_ua = estimator.phase_cpct, wish.current_ua
            for window in self.windows:
                now_cpct = phase_cpct[window.leg]
                into_cpct = (now_cpct - window.on_cpct) % CYCLE_CPCT
                if into_cpct < window.length_cpct and now_cpct >= 0:
                    early = into_cpct < window.rounded_up_cpct
                    wished_ua[window.index] = window.high_ua if early else window.low_ua
        return reasons.NONE

    def _hold(self, reason: int, sample: "Sample", allowed_ua: "list[int]", wish: "Dose") -> int:
        if self._programme.ending and reason < reasons.FIRST_TRIP:
            return self._programme.ending
        if self._cadence is not None:
            self._cadence.interrupt()
        if self._kickoff is not None:
            return self._kickoff.propose(reason, sample, allowed_ua, wish)
        return reason

    def _has_long_chore(self) -> bool:
        reviewing = self._unreviewed_ms >= _REVIEW_MS
        return reviewing or self._guards.event == TURNED or self._pace.stale

    def _do_a_chore(self, values: "list[int]", allowed_ua: "list[int]", wish: "Dose") -> None:
        guards, cadence = self._guards, self._cadence
        self._unlooked_blocks = unlooked_blocks = self._unlooked_blocks + 1
        if cadence is not None and guards.cadence_crpm:
            if not (guards.reason or self._reason or self._programme.fading):
                cadence.update(guards.cadence_crpm)
                self._set_level(cadence.level)
            guards.cadence_crpm = 0
        elif guards.event:
            guards.follow()
        elif unlooked_blocks >= LOOK_BLOCKS:
            self._unlooked_blocks = unlooked_blocks % LOOK_BLOCKS
            guards.look(values)
        elif guards.reshaped:
            guards.reshaped = False
            self._pace.follow_strokes()
        elif self._unreviewed_ms >= _REVIEW_MS or self._reason:
            self._review(allowed_ua, wish)
        elif cadence is not None and cadence.unlearnt:
            cadence.learn()

    def _review(self, allowed_ua: "list[int]", wish: "Dose") -> None:
        guards, programme, cadence = self._guards, self._programme, self._cadence
        elapsed_ms, self._unreviewed_ms = self._unreviewed_ms, 0
        spasms = guards.spasms
        spasms.now_ms = now_ms = spasms.now_ms + elapsed_ms
        phase_cpct = self.estimator.phase_cpct
        lost = phase_cpct[0] < 0 and phase_cpct[-1] < 0
        if not lost and not guards.reason:
            spasms.stimulated_ms = now_ms
            if programme.advance(elapsed_ms, cadence is not None and cadence.outmatched):
                self.warning = True
            if self._kickoff is not None and not self._reason:  # once it has handed over
                self._kickoff.reset()
        if programme.ending or not lost:
            self._reason = programme.ending
        elif guards.reason == reasons.STALLED:  # and it stays one hold until the phase is back
            self._reason = reasons.STALLED
        elif not self._reason:
            self._reason = reasons.NO_PHASE
        wish.period_us = programme.period_us

        widest: Window = self._widest
        top_level = widest.level_of(allowed_ua[widest.index])
        level = FULL_LEVEL
        if cadence is not None:
            cadence.top_level = top_level
            level = cadence.level
        self._set_level(programme.fade(min(level, top_level)) if programme.fading else level)

    def _set_level(self, level: int) -> None:
        pace = self._pace
        if pace.hesitating_blocks or 0 < pace.slowing_blocks <= _LONGEST_SLOWING_BLOCKS:
            level = min(level, max(self._level, 0))  # never push against a spasm
        if level != self._level or self._restless:
            self._level = level
            self._stale_windows = len(self.windows)

    def _refresh_a_window(self, allowed_ua: "list[int]") -> None:
        self._stale_windows = index = self._stale_windows - 1
        window = self.windows[index]
        window.set_level(self._level, allowed_ua[index])
        if window.by_angle:
            window.follow_range(self.estimator.range_cdeg[window.leg])

    def _balance(self, percent: int) -> None:
        """Favour the right leg, or the left if negative, by taking from the other."""
        for window in self.windows:
            window.share_percent = 100 - max(percent if window.side == "left" else -percent, 0)
        self._restless = self._restless or percent != 0


def create(profile: "Profile") -> Cycling:
    return Cycling(profile)
