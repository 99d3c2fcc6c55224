"""The vector loops: their instructions, their machine code, and its cache on disk."""
