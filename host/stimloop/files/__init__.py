"""Recordings in, tables out."""

from stimloop.files.recording import Recording, read_recording
from stimloop.files.spreadsheet import write_csv

__all__ = ["Recording", "read_recording", "write_csv"]
