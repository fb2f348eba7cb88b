from banditsgd.replication.runs.jobs import job, save_frame
from banditsgd.replication.runs.log_analysis import extract_yahoo

with job(snakemake):
    save_frame(extract_yahoo(snakemake.input.log, **snakemake.params.options), snakemake.output[0])
