"""The streaming estimator, its results and its saved state."""
