"""`./run snakemake`: Snakemake with its usual output."""

import sys

from banditsgd.launcher.start import run_snakemake

sys.exit(run_snakemake(sys.argv[1:]))
