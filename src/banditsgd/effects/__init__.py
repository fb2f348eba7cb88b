"""`compare`: each arm's value and effect, and the checks of a log. A fit reuses some of them."""
