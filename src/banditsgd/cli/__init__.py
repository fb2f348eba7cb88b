"""The command line: the parser, and the code of each command."""

from banditsgd.cli.parser import main

__all__ = ["main"]
