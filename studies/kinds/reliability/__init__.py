"""Reliability: β in every cell, and the φ that reaches a target."""

__all__: list[str] = []
