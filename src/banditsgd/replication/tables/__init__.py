"""Each function takes summaries and returns a `Table`."""
