from banditsgd.replication.runs.jobs import job, save_frame
from banditsgd.replication.runs.log_analysis import analyse_table

with job(snakemake):
    save_frame(analyse_table(snakemake.input.log, **snakemake.params.options), snakemake.output[0])
