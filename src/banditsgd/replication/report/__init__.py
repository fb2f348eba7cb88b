"""The article, its supplement, the run's record, and the comparison with the committed run."""
