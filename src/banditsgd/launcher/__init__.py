"""Starting Snakemake for `banditsgd replicate` and ./run: its options, its caches, the progress bar."""
