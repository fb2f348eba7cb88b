"""Each format's way from a file to batches of cells."""
