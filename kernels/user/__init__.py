"""Users' own functions: fixed as they are decorated, then traced, compiled or run as Python."""

__all__: list[str] = []
