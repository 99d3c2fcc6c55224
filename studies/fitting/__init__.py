"""Fit a model to a table of tests."""

__all__: list[str] = []
