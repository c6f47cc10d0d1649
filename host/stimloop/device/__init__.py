"""Talk to a board over BLE, over USB or on the bench, and put the firmware on it."""
