"""The formulas, each written once. Nothing here reads or writes a file."""
