"""Evaluation that needs a whole recording. Causal algorithms live in stimcore."""
