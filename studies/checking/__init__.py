"""`check`: a verdict for each beam of an office's schedule."""
