import json
from pathlib import Path

from banditsgd.replication.plan.catalogue import catalogue
from banditsgd.replication.report.page import render_report
from banditsgd.replication.runs.jobs import job
from banditsgd.replication.verdict.scorecard import read_scorecard
from banditsgd.support.files import write_text

with job(snakemake):
    page, items = Path(snakemake.output[0]), catalogue(snakemake.params.settings)
    card, record = (
        read_scorecard(snakemake.input.scorecard),
        json.loads(Path(snakemake.input.record).read_text()),
    )
    write_text(page, render_report(page.parent, items, snakemake.input.shown, card, record))
