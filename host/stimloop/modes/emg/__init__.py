"""EMG control on the host."""
