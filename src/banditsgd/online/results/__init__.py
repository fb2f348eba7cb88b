"""What a user is told: estimates, comparisons, their warnings and plots."""
