"""The words that every other package uses: errors, units, pulses and reasons."""
