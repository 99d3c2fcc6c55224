"""Finished results: choosing a part, and putting it in words."""
