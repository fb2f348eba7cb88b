# Snakemake loads this by itself. A job that a crash cut short is redone, not reported as an error.
rerun-incomplete: true
# The default solves an integer program for each batch of jobs, and these jobs are all alike.
scheduler: greedy
# What a job asks of a cluster, in megabytes and minutes. Every job uses one core.
# Snakemake's own disk_mb depends on the inputs' sizes, and --report warns of each that it cannot find.
default-resources: {mem_mb: 1000, disk_mb: 1000, runtime: 30}
set-resources:
  compile: {mem_mb: 2000}
  simulate: {runtime: 60}
  replay_log: {mem_mb: 4000, runtime: 120}
# Each job starts a process of its own, so Snakemake need not start a second Snakemake for it.
force-use-threads: true
# The rules decide by content what is out of date, so Snakemake's records of earlier runs are not consulted.
rerun-triggers: mtime
