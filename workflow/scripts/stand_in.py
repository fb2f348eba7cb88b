from banditsgd.logs.stand_in import write_stand_in
from banditsgd.paper.jobs import job, load_frame
from banditsgd.paper.published import stand_in_coefficients

with job(snakemake):
    truth = stand_in_coefficients(load_frame(snakemake.input.published))
    write_stand_in(snakemake.output[0], coefficients=truth, **snakemake.params.options)
