"""The models, a family to a file. Formulas work in N, mm and MPa, and return forces in kN."""

__all__: list[str] = []
