"""Text files and workbooks, and where the table lies in each."""
