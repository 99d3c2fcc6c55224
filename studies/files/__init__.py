"""Study files, and the folders that their results go to."""

__all__: list[str] = []
