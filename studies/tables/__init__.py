"""Users' tables of beams: reading, predicting, validating and writing."""

__all__: list[str] = []
