"""A beam's inputs and outputs, their units, and values as users write them."""
