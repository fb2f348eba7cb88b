"""`Bandit` and replay, which choose arms, and the `Result` of a fit."""
