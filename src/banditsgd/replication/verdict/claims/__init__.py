"""What the paper says in words and in theorems, each as a check that could fail."""
