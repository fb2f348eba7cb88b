"""A module for each kind of figure. Each function takes summaries and returns a `Drawing`."""
