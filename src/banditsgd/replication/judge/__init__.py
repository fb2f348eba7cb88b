"""Judge the paper's numbers and claims against a run."""
