"""EMG: the effort of one muscle, counted as comparator edges, sets the current of another."""
