# Snakemake loads this by itself. It sets no resources, since those would replace a cluster profile's.
# A job that a crash cut short is redone, not reported as an error.
rerun-incomplete: true
# The default solves an integer program for each batch of jobs, and these jobs are all alike.
scheduler: greedy
# Each job starts a process of its own, so Snakemake need not start a second Snakemake for it.
force-use-threads: true
# Each job's stamp covers its code and settings. And a file of any size with a new date but the same bytes is not new.
rerun-triggers: mtime
max-checksum-file-size: 1TB
