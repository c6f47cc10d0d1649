from stimcore import reasons
from stimcore.modes import Mode


class Grip(Mode):
    def __init__(self, profile):
        super().__init__()
        self._percent = profile["grip"]["share_percent"]

    def propose(self, sample, allowed_ua, wish):
        if sample.values[0]:
            for index in range(len(allowed_ua)):
                wish.current_ua[index] = allowed_ua[index] * self._percent // 100
        return reasons.NONE


create = Grip
