"""The error of a model in each cell, from tests."""
