"""What a run tells its reader: the summary, and the self-contained page."""

__all__: list[str] = []
