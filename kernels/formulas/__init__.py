"""Users' one-line formulas: tied inputs and derived outputs."""
