from banditsgd.replication.runs.jobs import job, save_frame
from banditsgd.replication.runs.timing import running_times

with job(snakemake):
    save_frame(running_times(snakemake.params.model, **snakemake.params.options), snakemake.output[0])
