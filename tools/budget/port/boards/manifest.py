# What this port freezes for itself: nothing.
