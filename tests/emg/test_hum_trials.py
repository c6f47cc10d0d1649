"""The hum guard must get to the right frequency, however the ticks fall."""

import pytest

from stimcore import reasons
from stimcore.modes.emg.interference import MAINS_HZ, Guard


@pytest.mark.parametrize("hz", MAINS_HZ)
@pytest.mark.parametrize("offset_ms", range(20))
def test_hum_is_found_when_it_is_judged_every_other_tick(hz, offset_ms):
    def crossings(time_ms):
        return (time_ms + offset_ms) * hz // 1000

    guard = Guard([0])
    for now_ms in range(20, 1001, 20):
        guard.keep([crossings(now_ms - 10) - crossings(now_ms - 20)], 10)
        if guard.update([crossings(now_ms) - crossings(now_ms - 10)], 10) == reasons.EMG_HUM:
            return
    pytest.fail("still no trip after 1 s")
