"""The general engine: any cell, by the functions of `method.algorithm` on NumPy arrays. Start at `run`."""
