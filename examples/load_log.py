"""Load a log as a DataFrame, and ask how each muscle was stimulated.

python load_log.py LOG.slog
"""

import sys

import stimloop

steps = stimloop.read_recording(sys.argv[1]).to_dataframe()
running = steps[steps["state"] == 1]

for name, current_ma in running.filter(regex="_ma$").items():
    share_percent = 100 * (current_ma > 0).mean()
    print(f"{name}: on for {share_percent:.0f} % of the run, at up to {current_ma.max():g} mA")
