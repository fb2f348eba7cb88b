"""A user's columns, checked rows, and features as model columns."""
