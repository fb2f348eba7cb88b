"""A log in one file or many, read in batches, with an account of every line."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager

from banditsgd.data.readers.account import Account
from banditsgd.data.readers.ledger import Ledger
from banditsgd.data.readers.opening import Source, open_source
from banditsgd.data.readers.options import ReadOptions
from banditsgd.data.readers.tables import read_columns
from banditsgd.data.rows import Roles, Rows

__all__ = ["Account", "Ledger", "Log", "ReadOptions", "open_log"]


class Log:
    def __init__(self, sources: list[Source], options: ReadOptions, seen: Ledger):
        self._sources, self.ledger, self.account = sources, seen, Account()
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def rows(self, roles: Roles, labels: Collection[str] = ()) -> Iterator[Rows]:
        self.account = Account(len(self._sources))
        for source in self._sources:
            for columns in read_columns(source, roles.names, [*roles.labels, *labels]):
                self.account.rows += len(columns[0])
                self.account.lines += len(columns[0])
                yield roles.cast(dict(zip(roles.names, columns, strict=True)))


@contextmanager
def open_log(locations: Sequence[str], options: ReadOptions, seen: Ledger) -> Iterator[Log]:
    with ExitStack() as stack:
        yield Log([stack.enter_context(open_source(location)) for location in locations], options, seen)
