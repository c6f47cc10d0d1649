"""The phases of a step, from a gyroscope and an accelerometer on the shoe.

    STANCE  → HEEL_UP  heel rise: the foot starts to turn
    HEEL_UP → SWING    toe off: the toes come up
    SWING   → LANDED   heel strike: an impact, or the toes slap down
    LANDED  → STANCE   foot flat: the foot is still and level

A weak foot hardly pushes off, rolls as much as it pitches, and may stop turning well before it
lands. So heel rise counts turning about any axis, a zero rate is never taken for contact, and each
threshold is a share of what this wearer's last steps reached.
"""

from stimcore.gait import HEEL_UP, LANDED, STANCE, SWING

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from stimcore.settings.fields import Profile

_G = 981  # the accelerometer's counts
_PER_DPS = 16  # the gyroscope's

_FIRST_PUSH_DPS = 120  # what is taken for usual until a step has been seen
_RISE_PERCENT = 25  # of the usual push-off
_LEAST_RISE_DPS, _MOST_RISE_DPS = 25, 120
_LIFTED = _G * 45 // 100  # a foot that is lifted flat, or tilted slowly, comes to feel this

_SWING_DPS = 20
_SHORTEST_SWING_MS = 120
_LEAST_LIFT_MDEG = 5000  # any less is a wobble or a dragging toe, and the swing is yet to come
_IMPACT_PERCENT = 30  # of the usual impact
_LEAST_IMPACT, _MOST_IMPACT = _G * 30 // 100, _G  # from one sample to the next
_LEAST_SLAP_DPS, _MOST_SLAP_DPS = 50, 120

_LEVEL = _G * 35 // 100
_FLAT_MS = 20
_SETTLING_PERCENT = 50  # of the usual stance: until then, the foot is still coming down
_LEAST_SETTLING_MS, _MOST_SETTLING_MS = 180, 400
_RESTING_DPS = 15
_SET_DOWN_MS = 200  # longer than a swinging leg rests as it turns back
_STANDING_MS = 2000  # after this, the next step may be quite unlike the last
_LONGEST_MS = 60_000


class Detector:
    def __init__(self, left: "Sequence[float]", up: "Sequence[float]") -> None:
        """`left` and `up` are the flat foot's directions in the sensor's axes."""
        self._left = [round(1000 * part) for part in left]
        self._gravity = [round(1000 * part) * _G // 1000 for part in up]
        self._last = [0] * 6
        self._signs = 0  # samples in a row that speak for the next phase
        self._phase_ms = self._unseen_ms = self._flat_ms = self._resting_ms = 0
        self._push_dps = self._swing_dps = self._impact = 0  # this step's highest
        self._lift_mdeg = 0
        self._usual_push_dps = self._usual_impact = self._usual_stance_ms = 0
        self._rise_dps = self._least_impact = self._settling_ms = 0
        self.restart()

    def restart(self) -> None:
        for index in range(6):
            self._last[index] = 0
        self._forget()
        self.lose_track()

    def lose_track(self) -> None:
        """Wait for the next foot flat, and keep what was learnt of the wearer."""
        self._push_dps = self._swing_dps = self._impact = 0
        self._unseen_ms = self._flat_ms = self._resting_ms = 0
        self._enter(LANDED)

    def update(self, values: "list[int]", elapsed_ms: int) -> None:
        """Take the gyroscope's x, y and z and then the accelerometer's, as the BNO055 has them."""
        last = self._last
        elapsed_ms += self._unseen_ms
        if values[0] == last[0] and values[1] == last[1] and values[5] == last[5]:
            self._unseen_ms = min(elapsed_ms, _LONGEST_MS)  # one sample must not count as two
            return
        self._unseen_ms = 0
        left, gravity = self._left, self._gravity
        toes_up_dps = -(left[0] * values[0] + left[1] * values[1] + left[2] * values[2])
        toes_up_dps //= 1000 * _PER_DPS
        rate_dps = _size(values[0], values[1], values[2]) // _PER_DPS
        unrest = _size(values[3] - gravity[0], values[4] - gravity[1], values[5] - gravity[2])
        jolt = _size(values[3] - last[3], values[4] - last[4], values[5] - last[5])
        for index in range(6):
            last[index] = values[index]

        resting = rate_dps < _RESTING_DPS and unrest < _LEVEL
        self._resting_ms = min(self._resting_ms + elapsed_ms, _LONGEST_MS) if resting else 0
        self._phase_ms = min(self._phase_ms + elapsed_ms, _LONGEST_MS)
        if self.phase == STANCE:
            self._await_heel_rise(toes_up_dps, rate_dps, unrest)
        elif self.phase == HEEL_UP:
            self._await_toe_off(toes_up_dps, rate_dps)
        elif self.phase == SWING:
            self._await_heel_strike(toes_up_dps, jolt, elapsed_ms)
        else:
            self._await_foot_flat(rate_dps < self._rise_dps and unrest < _LEVEL, jolt, elapsed_ms)

    def _await_heel_rise(self, toes_up_dps: int, rate_dps: int, unrest: int) -> None:
        turning = rate_dps > self._rise_dps and 8 * toes_up_dps < -rate_dps  # not a mere pivot
        self._signs = self._signs + 1 if turning or unrest > _LIFTED else 0
        if self._signs > 1:
            stance_ms = self._settling_ms + self._phase_ms
            self._usual_stance_ms = _follow(self._usual_stance_ms, min(stance_ms, _STANDING_MS))
            self._push_dps = self._swing_dps = self._impact = self._flat_ms = 0
            self._enter(HEEL_UP)
        elif self._phase_ms > _STANDING_MS and self._usual_impact:
            self._forget()

    def _await_toe_off(self, toes_up_dps: int, rate_dps: int) -> None:
        self._signs = self._signs + 1 if toes_up_dps > _SWING_DPS else 0
        if self._signs > 1:
            self._lift_mdeg = 0
            self._enter(SWING)
        elif self._resting_ms > _SET_DOWN_MS:
            self._enter(STANCE)
        elif toes_up_dps < 0:
            self._push_dps = max(self._push_dps, rate_dps)

    def _await_heel_strike(self, toes_up_dps: int, jolt: int, elapsed_ms: int) -> None:
        lifted = self._lift_mdeg >= _LEAST_LIFT_MDEG
        if not lifted and toes_up_dps > 0:
            self._lift_mdeg += toes_up_dps * elapsed_ms
        swing_dps = self._swing_dps = max(self._swing_dps, toes_up_dps)
        # A toe that scuffs the floor jolts the foot too, but while it is still coming up fast.
        slowed = self._phase_ms > _SHORTEST_SWING_MS and 3 * toes_up_dps < swing_dps
        slap_dps = min(max(swing_dps, _LEAST_SLAP_DPS), _MOST_SLAP_DPS)
        if lifted and slowed and (jolt > self._least_impact or toes_up_dps < -slap_dps):
            self._impact = jolt
            self._enter(LANDED)
        elif self._resting_ms > _SET_DOWN_MS:
            self._enter(STANCE)

    def _await_foot_flat(self, flat: bool, jolt: int, elapsed_ms: int) -> None:
        """After an impact a moment's stillness will do. Without one, the person may be seated."""
        if jolt > self._impact:
            if self._impact <= _LEAST_IMPACT < jolt:
                self._phase_ms = self._flat_ms = 0
            self._impact = jolt
        if self._flat_ms < _FLAT_MS:
            self._flat_ms = self._flat_ms + elapsed_ms if flat else 0
        if self._impact > _LEAST_IMPACT:
            if self._flat_ms >= _FLAT_MS and self._phase_ms >= self._settling_ms:
                if self._swing_dps:
                    self._learn()
                self._enter(STANCE)
        elif self._resting_ms > _SET_DOWN_MS:
            self._enter(STANCE)

    def _learn(self) -> None:
        self._usual_push_dps = _follow(self._usual_push_dps, self._push_dps)
        self._usual_impact = _follow(self._usual_impact, self._impact)
        self._set_thresholds()

    def _forget(self) -> None:
        self._usual_push_dps = _FIRST_PUSH_DPS
        self._usual_impact = self._usual_stance_ms = 0
        self._set_thresholds()

    def _set_thresholds(self) -> None:
        rise_dps = self._usual_push_dps * _RISE_PERCENT // 100
        self._rise_dps = min(max(rise_dps, _LEAST_RISE_DPS), _MOST_RISE_DPS)
        impact = self._usual_impact * _IMPACT_PERCENT // 100
        self._least_impact = min(max(impact, _LEAST_IMPACT), _MOST_IMPACT)
        settling_ms = self._usual_stance_ms * _SETTLING_PERCENT // 100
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


def _size(x: int, y: int, z: int) -> int:
    """Return a vector's length within 9 %, without a square root."""
    x, y, z = abs(x), abs(y), abs(z)
    longest = max(x, y, z)
    return (19 * longest + 11 * (x + y + z)) >> 5
