"""The parts around the board, each behind a small class that is handed its bus or pins."""
