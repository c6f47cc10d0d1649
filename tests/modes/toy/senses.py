class Grip:
    def __init__(self, port, profile, stimulator):
        self._button = port.pulled_up_input(profile["board"]["grip_pin"])

    def read(self, sample):
        sample.values[0] = 0 if self._button.value() else 1


create = Grip
