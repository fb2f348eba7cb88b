"""A reader for each file format. Each yields batches of cells, and counts the lines that are not rows."""
