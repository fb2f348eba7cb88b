"""Helpers that know nothing of bandits: checks, files, text and the plot style."""
