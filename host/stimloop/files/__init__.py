"""Recordings in, tables out.

A module in `formats` turns a file into tables of columns, and knows nothing else. `recording`
then does the same for every format: it names the signals, follows --map, finds the clock,
and refuses what cannot be right.
"""

from stimloop.files.markers import Markers, has_markers, read_markers
from stimloop.files.recording import Recording, read_recording
from stimloop.files.spreadsheet import write_csv

__all__ = ["Markers", "Recording", "has_markers", "read_markers", "read_recording", "write_csv"]
