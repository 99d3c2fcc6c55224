"""Sweeps: each model's outputs at every point of a grid, or their statistics."""

__all__: list[str] = []
