from banditsgd.paper.chunks import read_chunks
from banditsgd.paper.jobs import find_function, job, save_frame

with job(snakemake):
    params = snakemake.params
    chunks = read_chunks(
        snakemake.input.chunks, params.experiment.design, [range(*ends) for ends in params.ranges]
    )
    save_frame(
        find_function(params.function)(params.experiment, chunks, **params.options), snakemake.output[0]
    )
