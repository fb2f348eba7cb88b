from banditsgd.replication.plan.published import stand_in_coefficients
from banditsgd.replication.runs.jobs import job, load_frame, save_frame
from banditsgd.replication.runs.log_analysis import analyse_yahoo

with job(snakemake):
    truth = (
        stand_in_coefficients(load_frame(snakemake.input.published)) if snakemake.params.synthetic else None
    )
    analysis = analyse_yahoo(load_frame(snakemake.input.clicks), truth=truth, **snakemake.params.options)
    save_frame(analysis, snakemake.output[0])
