from banditsgd.replication.runs.chunks import read_chunks
from banditsgd.replication.runs.jobs import find_function, job, save_frame

with job(snakemake):
    params, experiment = snakemake.params, snakemake.params.experiment
    chunks = read_chunks(snakemake.input.chunks, experiment.design, experiment.chunks)
    save_frame(find_function(params.function)(experiment, chunks, **params.options), snakemake.output[0])
