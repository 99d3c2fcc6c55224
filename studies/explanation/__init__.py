"""One member worked through: the steps, the verdict and the calculation sheet."""

__all__: list[str] = []
