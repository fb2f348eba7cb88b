"""The replication: experiments, summaries, figures, tables, scorecard and report."""
