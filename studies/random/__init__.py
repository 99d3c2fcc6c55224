"""Random inputs: their distributions and their correlation."""
