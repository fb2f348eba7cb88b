"""The paper's cells and claims, judged against this run."""
