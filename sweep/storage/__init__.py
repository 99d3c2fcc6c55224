"""Stores of results: where they are, what they hold, and their format."""
