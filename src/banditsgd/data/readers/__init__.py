"""A file for each format, and one that decides which."""
