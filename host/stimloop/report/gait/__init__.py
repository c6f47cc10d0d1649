"""The files that `stimloop gait` and `stimloop compare` write."""
