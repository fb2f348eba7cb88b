"""The paper's path: plan, run, summarise, draw, judge, report."""
