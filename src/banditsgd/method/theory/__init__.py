"""What the theorems predict: the limits H and S, and the Bahadur representation."""
