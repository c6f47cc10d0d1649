"""Running against a real stimulator on a serial port, in real time."""
