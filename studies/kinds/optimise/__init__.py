"""The best beam of a catalogue, in every cell."""

__all__: list[str] = []
