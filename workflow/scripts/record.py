from banditsgd.replication.report.record import run_record
from banditsgd.replication.runs.jobs import job
from banditsgd.support.files import write_text
from banditsgd.support.text import to_json

with job(snakemake):
    write_text(snakemake.output[0], to_json(run_record(**dict(snakemake.params.items()))))
