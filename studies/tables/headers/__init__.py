"""What each column means, and what to ask when that is in doubt."""
