"""Score a phase estimator of your own beside the built-in one.

python score_estimator.py RECORDING
"""

import sys
from collections.abc import Iterable, Iterator
from itertools import pairwise

import stimloop


def timed_from_peaks(samples: Iterable[tuple[float, float]]) -> Iterator[tuple[float, int]]:
    """Yield the time and phase of each event, expecting every turn to last as long as the last."""
    peak_s, highest_deg, peaks_s, rising = 0.0, float("-inf"), [], True
    for (_, before_deg), (time_s, angle_deg) in pairwise(samples):
        if rising and angle_deg > highest_deg:
            peak_s, highest_deg = time_s, angle_deg
        elif rising and angle_deg < highest_deg - 2:
            peaks_s.append(peak_s)
            rising = False
            if len(peaks_s) > 1:
                for percent in (10, 40, 60, 90):
                    yield max(time_s, peak_s + (peak_s - peaks_s[-2]) * percent / 100), percent
        elif not rising and before_deg < angle_deg < highest_deg - 15:
            rising, highest_deg = True, angle_deg


ride = stimloop.read_recording(sys.argv[1], required=["thigh_left_deg"])
thigh_deg = ride.signals["thigh_left_deg"]
cycles = stimloop.pedalling_cycles(ride.time_s, thigh_deg)

mine = list(timed_from_peaks(zip(ride.time_s, thigh_deg, strict=True)))
events = {
    "mine": ([time_s for time_s, _ in mine], [percent for _, percent in mine]),
    "tracker": stimloop.pedalling_events(ride.time_s, thigh_deg, "tracker"),
}
for name, (time_s, phase_percent) in events.items():
    score = stimloop.score_events(cycles, time_s, phase_percent).summary()
    print(f"{name}: 95 % within {score['absolute_loa']:.1f} % of a cycle, {score['missed']} missed")
