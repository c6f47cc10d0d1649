"""Adds the two hold-to-fire buttons, each from its pin to ground, to the end of a ride's values."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from stimboard.ports import Port
    from stimboard.senses import Senses
    from stimcore.records import Sample
    from stimcore.settings.fields import Profile


class WithFireButtons:
    def __init__(self, legs: "Senses", port: "Port", profile: "Profile") -> None:
        self._legs = legs
        self._left = port.pulled_up_input(profile["board"]["fire_left_pin"])
        self._right = port.pulled_up_input(profile["board"]["fire_right_pin"])

    def read(self, sample: "Sample") -> None:
        self._legs.read(sample)
        sample.values[-2] = 0 if self._left.value() else 1
        sample.values[-1] = 0 if self._right.value() else 1
