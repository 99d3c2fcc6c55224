"""What a run and its report know of figures without importing matplotlib, which is slow."""

FORMATS = ("png", "svg", "pdf")
#: Okabe and Ito's colours.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#D55E00", "#56B4E9", "#CC79A7", "#F0E442", "#555555")
