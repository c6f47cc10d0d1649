"""Configure, simulate, record and evaluate functional electrical stimulation."""
