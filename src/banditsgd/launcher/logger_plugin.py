"""The Snakemake logger plugin that start.py registers as `progress`."""

import logging
import re
import sys

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent

from banditsgd.launcher.progress import RUN

# Snakemake says these before every run.
ROUTINE = re.compile("Assuming unrestricted shared filesystem|Config file .* is extended by")


class LogHandler(LogHandlerBase):
    """Print messages as Snakemake would until a run of jobs starts, and then pass them to `RUN`."""

    writes_to_stream = True
    writes_to_file = has_formatter = needs_rulegraph = False
    has_filter = True  # that is, none: the bar needs the events that `--quiet` would drop

    def emit(self, record: logging.LogRecord) -> None:
        event, details = getattr(record, "event", None), vars(record)
        if "closing_lines" in details:  # from the Snakefile
            RUN.closing_lines = details["closing_lines"]
            return
        if event == LogEvent.WORKFLOW_STARTED:
            RUN.begin()
        text = self.format(record)
        if RUN.log is None:
            if text and not ROUTINE.match(text):
                print(text, file=sys.stderr)
            return
        RUN.keep(f"{text}\n" if text else "")
        if event == LogEvent.RESOURCES_INFO:
            RUN.cores = details.get("cores") or details.get("nodes") or RUN.cores
        elif event == LogEvent.RUN_INFO:
            RUN.plan({rule: count for rule, count in details["stats"].items() if rule != "total"})
        elif event == LogEvent.JOB_INFO:
            RUN.start_job(details["jobid"], details["rule_name"])
        elif event == LogEvent.JOB_FINISHED:
            RUN.finish_job(details["job_id"])
        elif record.levelno >= logging.ERROR:
            RUN.errors.append(text)
            if event == LogEvent.JOB_ERROR:
                RUN.failed_rules.append(details["rule_name"])
