from banditsgd.paper.jobs import job, load_frame, save_frame
from banditsgd.paper.log_analysis import analyse_yahoo
from banditsgd.paper.published import stand_in_coefficients

with job(snakemake):
    truth = (
        stand_in_coefficients(load_frame(snakemake.input.published)) if snakemake.params.synthetic else None
    )
    analysis = analyse_yahoo(load_frame(snakemake.input.clicks), truth=truth, **snakemake.params.options)
    save_frame(analysis, snakemake.output[0])
