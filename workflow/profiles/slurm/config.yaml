# ./run snakemake --profile workflow/profiles/slurm --config scale=paper
# Name your partition and account with
# --default-resources mem_mb=1000 disk_mb=1000 runtime=30 slurm_partition=NAME slurm_account=NAME
executor: slurm
jobs: 100
latency-wait: 60
retries: 1
# In megabytes and minutes, for the rules that ask for no more. Every job uses one core.
default-resources: {mem_mb: 1000, disk_mb: 1000, runtime: 30}
