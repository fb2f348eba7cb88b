# Snakemake loads this by itself. A job that a crash cut short is redone, not reported as an error.
rerun-incomplete: true
# The default solves an integer program for each batch of jobs, and these jobs are all alike.
scheduler: greedy
