"""The design codes: one file for each, with one function for each clause.

A clause marked † is one that no source at hand confirms. The other files are what the codes share:

    whole_truss.py      the truss, and the shear that each of its members allows
    softened_strut.py   the strut that the tie's strain weakens
    searches.py         the best depth of the top node, which is in no code
    records.py          each model's record, with the formulas that it prints
    printing.py         how a formula's text is made from its code
"""
