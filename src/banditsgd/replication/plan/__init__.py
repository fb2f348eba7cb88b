"""What to run: settings, experiments and the published numbers."""
