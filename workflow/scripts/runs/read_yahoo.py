from banditsgd.replication.runs.jobs import job
from banditsgd.replication.runs.log_analysis import extract_yahoo
from banditsgd.replication.runs.store import save

with job(snakemake):
    save(extract_yahoo(snakemake.input.log, **snakemake.params.options), snakemake.output[0])
