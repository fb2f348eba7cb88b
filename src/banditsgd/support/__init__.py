"""Helpers that know nothing of bandits: files, text, compiling and the plot style."""
