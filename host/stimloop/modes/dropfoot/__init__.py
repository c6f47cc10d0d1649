"""Drop foot on the host."""
