"""Each arm's mean reward had every row got it, and intervals for it, for differences and for ratios."""
