"""Design: the value of one input that just meets a demand."""

__all__: list[str] = []
