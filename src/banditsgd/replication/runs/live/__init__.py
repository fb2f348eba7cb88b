"""The package's own intervals on synthetic logs of bandits that learn."""
