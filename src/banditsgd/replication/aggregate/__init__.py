"""Reduce the chunks of replications to small tables."""
