"""The phases of a step, from a gyroscope and an accelerometer on the shoe.

    STANCE  → HEEL_UP  heel rise: the foot starts to turn
    HEEL_UP → SWING    toe off: the toes come up
    SWING   → LANDED   heel strike: an impact, or the toes slap down
    LANDED  → STANCE   foot flat: the foot is still and level

A weak foot hardly pushes off, rolls as much as it pitches, and may stop turning well before it
lands. So heel rise counts turning about any axis, a zero rate is never taken for contact, and each
threshold is a share of what this wearer's last steps reached.

The sizes of vectors are kept squared, as the names that end in _sq say: a root costs too much.
"""

from stimcore.modes.dropfoot import HEEL_UP, LANDED, STANCE, SWING

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from stimcore.settings.fields import Profile

_G = 981  # the accelerometer's counts
_G_SQ = _G * _G
_PER_DPS = 16  # the gyroscope's

_FIRST_PUSH_SQ = 120 * 120  # °/s; taken for the usual push-off until a step has been seen
_RISE_SHARE_SQ = 4 * 4  # a quarter of the usual push-off
_LEAST_RISE_SQ = 25 * 25
_MOST_RISE_SQ = 120 * 120
_PIVOT_SQ = 8 * 8  # a turn with under an eighth of it toes down is a mere pivot
_LIFTED_SQ = _G_SQ // 5  # 0.45 g, which a foot that is lifted flat or tilted slowly comes to feel

_SWING_DPS = 20
_SHORTEST_SWING_MS = 120
_LEAST_LIFT_MDEG = 5000  # any less is a wobble or a dragging toe, and the swing is yet to come
_IMPACT_SHARE_SQ = 11  # 30 % of the usual impact
_LEAST_IMPACT_SQ = _G_SQ // 11  # 0.3 g from one sample to the next
_MOST_IMPACT_SQ = _G_SQ
_LEAST_SLAP_DPS = 50
_MOST_SLAP_DPS = 120

_LEVEL_SQ = _G_SQ // 8  # 0.35 g, or 20° of tilt
_FLAT_MS = 20
_LEAST_SETTLING_MS = 180  # between these, for half the usual stance, the foot is still coming down
_MOST_SETTLING_MS = 400
_RESTING_SQ = 15 * 15
_SET_DOWN_MS = 200  # longer than a swinging leg rests as it turns back
_STANDING_MS = 2000  # after this, the next step may be quite unlike the last
_LONGEST_MS = 60_000


class Detector:
    def __init__(self, left: "Sequence[float]", up: "Sequence[float]") -> None:
        """`left` and `up` are the flat foot's directions in the sensor's axes."""
        self._left = [round(1000 * part) for part in left]
        self._gravity = [round(1000 * part) * _G // 1000 for part in up]
        self._last_x = self._last_y = self._last_z = self._last_pitch = 0
        self._signs = 0  # samples in a row that speak for the next phase
        self._phase_ms = self._unseen_ms = self._flat_ms = self._resting_ms = 0
        self._push_sq = self._swing_dps = self._lift_mdeg = self._impact_sq = 0  # of this step
        self._usual_push_sq = self._usual_impact_sq = self._usual_stance_ms = 0
        self._rise_sq = self._least_impact_sq = self._settling_ms = 0  # the thresholds
        self.restart()

    def restart(self) -> None:
        gravity = self._gravity
        self._last_x, self._last_y, self._last_z = gravity[0], gravity[1], gravity[2]
        self._last_pitch = 0
        self._forget()
        self.lose_track()

    def lose_track(self) -> None:
        """Wait for the next foot flat, and keep what was learnt of the wearer."""
        self._push_sq = self._swing_dps = self._impact_sq = 0
        self._unseen_ms = self._flat_ms = self._resting_ms = 0
        self._enter(LANDED)

    def update(self, values: "list[int]", elapsed_ms: int) -> None:
        """Take the gyroscope's x, y and z and then the accelerometer's, as the BNO055 has them."""
        left, gravity = self._left, self._gravity
        x, y, z = values[0], values[1], values[2]
        pitch = left[0] * x + left[1] * y + left[2] * z
        rate_sq = _square(x // _PER_DPS, y // _PER_DPS, z // _PER_DPS)
        x, y, z = values[3], values[4], values[5]
        jolt_sq = _square(x - self._last_x, y - self._last_y, z - self._last_z)
        elapsed_ms += self._unseen_ms
        if not jolt_sq and pitch == self._last_pitch:  # one sample must not count as two
            self._unseen_ms = min(elapsed_ms, _LONGEST_MS)
            return
        self._unseen_ms = 0
        self._last_pitch = pitch
        self._last_x, self._last_y, self._last_z = x, y, z
        toes_up_dps = -pitch // (1000 * _PER_DPS)
        unrest_sq = _square(x - gravity[0], y - gravity[1], z - gravity[2])

        resting = rate_sq < _RESTING_SQ and unrest_sq < _LEVEL_SQ
        self._resting_ms = min(self._resting_ms + elapsed_ms, _LONGEST_MS) if resting else 0
        self._phase_ms = min(self._phase_ms + elapsed_ms, _LONGEST_MS)
        phase = self.phase
        if phase == SWING:
            self._await_heel_strike(toes_up_dps, jolt_sq, elapsed_ms)
        elif phase == HEEL_UP:
            self._await_toe_off(toes_up_dps, rate_sq)
        elif phase == STANCE:
            self._await_heel_rise(toes_up_dps, rate_sq, unrest_sq)
        else:
            flat = rate_sq < self._rise_sq and unrest_sq < _LEVEL_SQ
            self._await_foot_flat(flat, jolt_sq, elapsed_ms)

    def _await_heel_rise(self, toes_up_dps: int, rate_sq: int, unrest_sq: int) -> None:
        toes_down = toes_up_dps < 0 and toes_up_dps * toes_up_dps > rate_sq // _PIVOT_SQ
        rising = (toes_down and rate_sq > self._rise_sq) or unrest_sq > _LIFTED_SQ
        self._signs = self._signs + 1 if rising else 0
        if self._signs > 1:
            stance_ms = self._settling_ms + self._phase_ms
            self._usual_stance_ms = _follow(self._usual_stance_ms, min(stance_ms, _STANDING_MS))
            self._push_sq = self._swing_dps = self._lift_mdeg = self._impact_sq = self._flat_ms = 0
            self._enter(HEEL_UP)
        elif self._phase_ms > _STANDING_MS and self._usual_impact_sq:
            self._forget()

    def _await_toe_off(self, toes_up_dps: int, rate_sq: int) -> None:
        self._signs = self._signs + 1 if toes_up_dps > _SWING_DPS else 0
        if self._signs > 1:
            self._enter(SWING)
        elif self._resting_ms > _SET_DOWN_MS:
            self._enter(STANCE)
        elif toes_up_dps < 0:
            self._push_sq = max(self._push_sq, rate_sq)

    def _await_heel_strike(self, toes_up_dps: int, jolt_sq: int, elapsed_ms: int) -> None:
        swing_dps = self._swing_dps = max(self._swing_dps, toes_up_dps)
        if self._resting_ms > _SET_DOWN_MS:
            self._enter(STANCE)
        elif self._lift_mdeg < _LEAST_LIFT_MDEG:
            self._lift_mdeg += max(toes_up_dps, 0) * elapsed_ms
        # A toe that scuffs the floor jolts the foot too, but while it is still coming up fast.
        elif 3 * toes_up_dps < swing_dps and self._phase_ms > _SHORTEST_SWING_MS:
            slap_dps = min(max(swing_dps, _LEAST_SLAP_DPS), _MOST_SLAP_DPS)
            if jolt_sq > self._least_impact_sq or toes_up_dps < -slap_dps:
                self._impact_sq = jolt_sq
                self._enter(LANDED)

    def _await_foot_flat(self, flat: bool, jolt_sq: int, elapsed_ms: int) -> None:
        """After an impact a moment's stillness will do. Without one, the person may be seated."""
        if jolt_sq > self._impact_sq:
            if self._impact_sq <= _LEAST_IMPACT_SQ < jolt_sq:
                self._phase_ms = self._flat_ms = 0
            self._impact_sq = jolt_sq
        if self._flat_ms < _FLAT_MS:
            self._flat_ms = self._flat_ms + elapsed_ms if flat else 0
        if self._impact_sq > _LEAST_IMPACT_SQ:
            if self._flat_ms >= _FLAT_MS and self._phase_ms >= self._settling_ms:
                if self._swing_dps:
                    self._learn()
                self._enter(STANCE)
        elif self._resting_ms > _SET_DOWN_MS:
            self._enter(STANCE)

    def _learn(self) -> None:
        self._usual_push_sq = _follow(self._usual_push_sq, self._push_sq)
        self._usual_impact_sq = _follow(self._usual_impact_sq, self._impact_sq)
        self._set_thresholds()

    def _forget(self) -> None:
        self._usual_push_sq = _FIRST_PUSH_SQ
        self._usual_impact_sq = self._usual_stance_ms = 0
        self._set_thresholds()

    def _set_thresholds(self) -> None:
        rise_sq = self._usual_push_sq // _RISE_SHARE_SQ
        self._rise_sq = min(max(rise_sq, _LEAST_RISE_SQ), _MOST_RISE_SQ)
        impact_sq = self._usual_impact_sq // _IMPACT_SHARE_SQ
        self._least_impact_sq = min(max(impact_sq, _LEAST_IMPACT_SQ), _MOST_IMPACT_SQ)
        settling_ms = self._usual_stance_ms // 2
        self._settling_ms = min(max(settling_ms, _LEAST_SETTLING_MS), _MOST_SETTLING_MS)

    def _enter(self, phase: int) -> None:
        self.phase = phase
        self._phase_ms = self._signs = 0


def create(profile: "Profile") -> Detector:
    mounting = profile["sensors"]["foot"]
    return Detector(mounting["left"], mounting["up"])


def _follow(usual: int, latest: int) -> int:
    """Move towards the latest step, and faster downwards: too high a threshold misses a step."""
    return usual + (latest - usual) // (2 if latest < usual else 4)


def _square(x: int, y: int, z: int) -> int:
    return x * x + y * y + z * z
