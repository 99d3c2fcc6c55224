"""Sensitivity: which input matters, and where."""

__all__: list[str] = []
