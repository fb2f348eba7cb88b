"""From runs to small named tables."""
