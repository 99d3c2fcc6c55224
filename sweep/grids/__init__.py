"""Design spaces, and how they are cut into chunks."""
