"""What the models share: the elastic section, the truss and the search for its node."""
