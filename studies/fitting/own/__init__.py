"""Fitting a formula of the user's own, and finding it again for a saved fit."""
