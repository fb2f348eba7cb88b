"""The implementation of `compare`: its sums, each arm's value and effect, and the checks of a log."""
