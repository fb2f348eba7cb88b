from banditsgd.replication.runs.jobs import job, load_frame
from banditsgd.replication.verdict.scorecard import as_markdown, scorecard
from banditsgd.support.files import write_text
from banditsgd.support.text import to_csv

with job(snakemake):
    sources = dict(zip(snakemake.params.names, map(load_frame, snakemake.input.sources), strict=True))
    card = scorecard(sources, snakemake.params.settings)
    write_text(snakemake.output.csv, to_csv(card.to_dict("records"), digits=8))
    write_text(snakemake.output.md, as_markdown(card, snakemake.params.settings["scale"]))
