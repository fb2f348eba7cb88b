from banditsgd.replication.runs.jobs import job
from banditsgd.replication.runs.store import save

with job(snakemake):
    save(snakemake.params.task.run(), snakemake.output[0])
