"""Each source paper's own study, computed again, with its printed values beside ours."""

__all__: list[str] = []
