"""The ways in which one sample of a beam can fail."""
