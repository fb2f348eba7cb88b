from banditsgd.replication.runs.jobs import job
from banditsgd.replication.runs.log_analysis import analyse_table
from banditsgd.replication.runs.store import save

with job(snakemake):
    save(analyse_table(**snakemake.params.options), snakemake.output[0])
