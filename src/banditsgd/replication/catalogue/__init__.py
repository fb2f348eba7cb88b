"""Everything that the workflow makes, each as a function and the names of its sources."""
