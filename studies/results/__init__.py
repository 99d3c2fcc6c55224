"""Finished results: choosing a part, labelling it and exporting it."""
