"""Study files: reading one, running it, and keeping a record of the run."""
