from banditsgd.replication.exhibits import make_exhibit
from banditsgd.replication.runs.jobs import find_function, job, load_frame

with job(snakemake):
    params, sources = snakemake.params, [load_frame(path) for path in snakemake.input.sources]
    make_exhibit(
        find_function(params.maker),
        sources,
        params.options,
        params.heading,
        params.scale,
        dict(snakemake.output.items()),
    )
