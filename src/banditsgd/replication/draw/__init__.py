"""The figures and tables. Each function returns a `Drawing`, a `Table` or both."""
