from banditsgd.replication.runs.jobs import job
from banditsgd.replication.runs.store import save

with job(snakemake):
    runs = range(int(snakemake.wildcards.start), int(snakemake.wildcards.stop))
    save(snakemake.params.task.run(runs), snakemake.output[0])
