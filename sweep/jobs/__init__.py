"""What is computed in each cell: any job, a plain sweep, and a reduction."""
