"""The user's disk: text in any encoding, their Python files, and folders for our output."""
