"""Script a board: step the intensity up during a ride, then fetch the log.

    python script_device.py PROFILE.toml LOG.slog

This board is virtual. For a real one, use stimloop.Device.connect() in place of bench().
"""

import sys

import stimloop

profile, log = sys.argv[1:]

with stimloop.Device.bench(profile, realtime=False) as board:
    board.start(supervised=True)  # it stops by itself if this script hangs or dies
    for percent in (20, 40, 60):
        board.set_intensity(percent)
        highest_ma = 0.0
        for status in board.watch(seconds=6):
            board.heartbeat()
            highest_ma = max(highest_ma, *status.current_ma.values())
        print(f"intensity {percent} %: up to {highest_ma:g} mA")
    board.stop()
    board.pull(log)
