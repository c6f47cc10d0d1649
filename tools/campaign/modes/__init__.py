"""What the campaign knows of each mode. A mode's module has:

CHANNEL_COUNTS           from which the number of channels is drawn
METHOD                   the key of its table that names its method
complete(given, rng)     adds its own settings to a drawn profile
draw_body(profile, rng)  returns a person to go with it
CASES, GUARDS            the faults that only it can meet, and the guards against them
"""

from campaign.modes import cycling, dropfoot, emg

MODES = {"cycling": cycling, "emg": emg, "dropfoot": dropfoot}
