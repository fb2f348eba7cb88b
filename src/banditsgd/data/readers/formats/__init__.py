"""A reader for each file format. Each yields batches of fields, and counts the lines that are not rows."""
