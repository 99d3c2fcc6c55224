"""What a run tells its reader: the summary, the rows as CSV, and the self-contained page."""
