"""The command line: the parser, and a file for each command."""

from banditsgd.cli.parser import main

__all__ = ["main"]
