from banditsgd.paper.jobs import job, save_frame
from banditsgd.paper.log_analysis import extract_yahoo

with job(snakemake):
    save_frame(extract_yahoo(snakemake.input.log, **snakemake.params.options), snakemake.output[0])
