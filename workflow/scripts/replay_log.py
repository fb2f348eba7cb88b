from banditsgd.paper.jobs import job, save_frame
from banditsgd.paper.log_analysis import analyse_table

with job(snakemake):
    save_frame(analyse_table(snakemake.input.log, **snakemake.params.options), snakemake.output[0])
