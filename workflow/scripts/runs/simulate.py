from banditsgd.replication.runs.chunks import write_chunk
from banditsgd.replication.runs.jobs import job
from banditsgd.simulation.run import simulate

with job(snakemake):
    design, replications = (
        snakemake.params.design,
        range(int(snakemake.wildcards.start), int(snakemake.wildcards.stop)),
    )
    # Seven digits are far beyond the Monte Carlo error, and take half the space.
    write_chunk(snakemake.output[0], design, replications, simulate(design, replications, dtype="float32"))
