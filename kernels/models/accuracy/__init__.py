"""How well each built-in model has agreed with tests, and on which."""
