"""The ways to find a probability of failure."""
