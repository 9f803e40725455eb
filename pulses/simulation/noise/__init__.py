"""Slow noise: shots of control errors, means over them, and filter functions."""
