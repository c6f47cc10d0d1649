"""What goes into a step and what comes out. Both are made once and filled in place."""

from stimcore import reasons

# Commands. Levels are absolute, so a repeated command changes nothing.
NO_COMMAND = 0
START = 1
STOP = 2
SET_INTENSITY = 3  # argument: percent
TEST_BURST = 4  # target: position of the channel; argument: µA
ADJUST = 5  # target and argument: a setting that the mode lets change during a run, and its value
MARK = 6  # target: what is marked; argument: its level or number. Only logged.

# What a MARK marks.
MARK_EVENT = 0  # from a host, with its number
MARK_SYNC = 1  # an edge on the sync pin, with the new level


class Sample:
    """Everything that one step may depend on, and so everything that the log must hold."""

    def __init__(self, value_count: int) -> None:
        self.elapsed_ms = 0
        self.values = [0] * value_count  # named by stimcore.profile.inputs
        self.doubt = reasons.NONE  # why some value is only a repeat of the last good one
        self.fault = reasons.NONE  # what the board itself found wrong; always a trip
        self.culprit = (
            0  # channel number or sensor (from 1) behind the fault or doubt; 0 if unknown
        )
        self.command = NO_COMMAND
        self.target = 0
        self.argument = 0


class Dose:
    """One pulse for each channel, in the profile's order. A current of 0 is silence."""

    def __init__(self, width_us: "list[int]", period_us: int) -> None:
        self.current_ua = [0] * len(width_us)
        self.width_us = list(width_us)
        self.period_us = period_us
