"""The firmware: one loop, its drivers, and a port for each platform."""
