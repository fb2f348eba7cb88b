# ./run snakemake --profile workflow/profiles/slurm --config scale=paper
# Each rule states its threads, memory and run time. Name your partition and account with
# --default-resources slurm_partition=NAME slurm_account=NAME
executor: slurm
jobs: 100
latency-wait: 60
retries: 1
