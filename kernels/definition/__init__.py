"""What a model is, and how its function becomes a whole graph with defaults, checks and flags."""
