"""What is simulated: the studies that the kernel runs, and the runs that have code of their own."""
