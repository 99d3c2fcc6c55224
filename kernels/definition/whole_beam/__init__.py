"""The whole beam under its loads: its two ends, their checks and their limits."""
