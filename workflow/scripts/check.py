from banditsgd.paper.jobs import job
from banditsgd.paper.scorecard import read_scorecard, require_explained

with job(snakemake):
    require_explained(read_scorecard(snakemake.input.scorecard))
