"""Reading a log of one file or many in batches of rows, with an account of every line."""

import sys
import tempfile
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from banditsgd.data.columns import plain_number
from banditsgd.data.learned_files import Fingerprinter, LearnedFiles, Repeats, RowHashes, value_keys
from banditsgd.data.readers.column_batches import read_columns
from banditsgd.data.readers.file_columns import FileColumn
from banditsgd.data.readers.file_scan import FileScan, LineAccount, name_key
from banditsgd.data.readers.log_file import LogFile
from banditsgd.data.readers.log_finder import LogFinder, with_partition_types
from banditsgd.data.readers.options import ReadOptions
from banditsgd.data.readers.text_files import require_encoding
from banditsgd.data.rows import Roles, Rows
from banditsgd.method.arithmetic import Array
from banditsgd.support.progress import progress_bar
from banditsgd.support.text import counted

_HELD_FIELDS = 1 << 20  # a file with at most this many is checked and learned in one pass
_MOST_LABELS = 1000  # of a column, to search for look-alikes
Columns = list[FileColumn]


def _add_keys(fingerprinter: Fingerprinter, roles: Roles, columns: Columns) -> Array:
    """Add a batch to the file's fingerprint, and return a hash of each of its rows."""
    named = {column.name: column for column in columns}
    names = [roles.arm, roles.reward, *filter(None, [roles.count]), *sorted(roles.features)]
    as_labels = {column.name for column in columns if column.rules.is_label or column.rules.is_category}
    return fingerprinter.add([value_keys(named[name], name in as_labels) for name in names])


def _look_alikes(name: str, labels: set[str]) -> Iterator[str]:
    """Yield a warning for labels that are one number, or differ only in width, spacing or a last period.

    Labels that differ in letter case alone are reported with the result, and not here.
    """
    groups: dict[str, dict[str, str]] = defaultdict(dict)
    for label in sorted(labels):
        plain = "".join(filter(str.isprintable, unicodedata.normalize("NFKC", label)))
        groups[plain_number(" ".join(plain.casefold().rstrip(".").split()))][label.casefold()] = label
    for one, other, *_ in (list(group.values()) for group in groups.values() if len(group) > 1):
        yield f"in column {name!r}, {one!r} and {other!r} look alike, but are treated as two labels"


class _LogScan:
    """One pass over all the files of a log. It gathers their account of lines, notes and warnings."""

    def __init__(
        self,
        options: ReadOptions,
        roles: Roles,
        labels: Collection[str],
        seen: LearnedFiles,
        name_files: bool,
    ):
        self._options, self._roles, self._name_files = options, roles, name_files
        self._labels = {*roles.labels, *labels}
        self._paths: set[Path] = set()
        self.account, self.learned = LineAccount(), seen
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.empty_files: list[str] = []
        self.first_scan: FileScan | None = None  # of the first file that has rows

    def _start(self, file: LogFile, advance: Callable[[int], object]) -> FileScan:
        """Begin a pass over one file. `advance` moves the progress bar."""
        return FileScan(file, self._options, self._roles.names, self._labels, advance=advance)

    def _fingerprinter(self, file: LogFile) -> Fingerprinter:
        return Fingerprinter(file.name, self._roles.count is not None)

    def _find_repeats(self, scan: FileScan) -> tuple[Repeats, list[Columns]]:
        """Read a file to find which of its rows the record holds.

        Also returns the file's batches if they are small enough to keep, which avoids a second pass.
        """
        fingerprinter = self._fingerprinter(scan.file)
        held: list[Columns] = []
        with tempfile.SpooledTemporaryFile(1 << 20) as store:
            codes = RowHashes(store)
            for columns in read_columns(scan, self._name_files):
                codes.append(_add_keys(fingerprinter, self._roles, columns))
                held = [*held, columns] if codes.rows * len(columns) <= _HELD_FIELDS else []
            try:
                return self.learned.repeats(scan.file.name, codes), held
            except ValueError:
                # If a damaged reward is what changed, its own message is the one that names the line.
                for columns in read_columns(self._start(scan.file, lambda done: None), self._name_files):
                    columns[self._roles.names.index(self._roles.reward)].numbers(words=True)
                raise

    def new_rows(self, file: LogFile, advance: Callable[[int], object], remember: bool) -> Iterator[Columns]:
        """Yield a file's batches without the rows already learned. If `remember`, add it to the record."""
        scan, fingerprinter, repeats = self._start(file, advance), self._fingerprinter(file), Repeats()
        held: list[Columns] = []
        if file.path.resolve() in self._paths and not self._options.keep_repeats:
            repeats = Repeats([range(sys.maxsize)], [f"{file.name} is given twice, and was read once"])
        elif self.learned.files and not self._options.keep_repeats:
            repeats, held = self._find_repeats(first_scan := self._start(file, lambda done: None))
            if held:
                scan = first_scan
                advance(file.path.stat().st_size)
        self._paths.add(file.path.resolve())
        total = 0
        for columns in held or read_columns(scan, self._name_files):
            first, count = total, len(columns[0])
            total += count
            if remember:
                _add_keys(fingerprinter, self._roles, columns)
            if repeats.covered(range(first, first + count)):
                new = repeats.new_rows(first, count)
                columns = [column.only(new) for column in columns]
            scan.account.rows += len(columns[0])
            scan.account.already_learned += count - len(columns[0])
            if len(columns[0]):
                yield columns
                # A feature found to be text keeps its spelling later, where it may look like numbers.
                self._labels.update(column.name for column in columns if column.labels_found)
        if fingerprinter.rows:
            self.learned = self.learned.including(fingerprinter.finish())
        if total:
            self.first_scan = self.first_scan or scan
        else:
            why = ": it has a header and no rows" if scan.account.headers else ""
            self.empty_files.append(f"{file.name} is empty{why}")
        self.account += scan.account + LineAccount(files=1)
        self.notes += scan.notes.values()
        self.warnings += [*scan.warnings.values(), *repeats.warnings]


class LogReader:
    """Reads the rows of a log's files, as often as asked.

    `account`, `notes`, `warnings` and `learned` describe the last complete pass of `rows`.
    """

    def __init__(
        self,
        files: list[LogFile],
        options: ReadOptions,
        seen: LearnedFiles | None,
        finder_warnings: list[str],
    ):
        self._files, self._options, self._seen, self._finder_warnings = files, options, seen, finder_warnings
        self._first_scan: FileScan | None = None
        self.account, self.learned = LineAccount(), seen or LearnedFiles()
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def rows(self, roles: Roles, labels: Collection[str] = ()) -> Iterator[Rows]:
        """Yield batches of the rows not yet learned, and show progress on a terminal.

        `labels` names the features to keep as text, even if they look like numbers.
        """
        log_scan = _LogScan(self._options, roles, labels, self._seen or LearnedFiles(), len(self._files) > 1)
        found: dict[str, set[str]] = {name: set() for name in (roles.arm, *roles.features)}
        zeros = 0
        with progress_bar(sum(file.path.stat().st_size for file in self._files), "B") as advance:
            for file in self._files:
                remember = self._seen is not None or file is not self._files[-1]
                for columns in log_scan.new_rows(file, advance, remember):
                    yield roles.cast(named := {column.name: column for column in columns})
                    zeros += named[roles.reward].blanks_filled
                    for name, known in found.items():
                        known.update(named[name].labels_found[: _MOST_LABELS - len(known)])
        # For a state that has rows, a day without any is not an error.
        if len(log_scan.empty_files) == len(self._files) and not log_scan.learned.files:
            others_too = ", and so is each other file" if len(self._files) > 1 else ""
            raise ValueError(log_scan.empty_files[0] + others_too)
        self.account, self.learned, self._first_scan = log_scan.account, log_scan.learned, log_scan.first_scan
        self.notes = list(dict.fromkeys(log_scan.notes))
        self.warnings = log_scan.warnings + log_scan.empty_files
        self.warnings += [warning for name in found for warning in _look_alikes(name, found[name])]
        if zeros:
            self.notes.append(f"read {counted(zeros, 'blank cell')} of {roles.reward!r} as 0")
        self.warnings += self._finder_warnings

    def first_rows(self, limit: int) -> Iterator[tuple[str, Array]]:
        """Factorise every column of the first file's first rows, after a pass of `rows`.

        Equal fields of a column get equal codes. At most `limit` rows, or one batch, are read. A column that
        cannot be read, or has no name of its own, is left out.
        """
        if (first := self._first_scan) is None:
            return
        uses = Counter(map(name_key, first.header))
        taken = {"", *map(name_key, first.wanted)}
        others = [name for name in first.header if uses[name_key(name)] == 1 and name_key(name) not in taken]
        names = [*first.wanted, *others]
        with suppress(ValueError):
            for column in next(read_columns(FileScan(first.file, self._options, names, names), False), []):
                with suppress(ValueError):
                    yield column.name, column.first_codes(limit)


@contextmanager
def open_log(
    locations: Sequence[str], options: ReadOptions, seen: LearnedFiles | None
) -> Iterator[LogReader]:
    """Find a log's files, and yield their reader. Temporary copies are removed on leaving the block.

    Each location is a file, a folder, or "-" for standard input. `seen` records the rows to skip. Pass None
    if no record is wanted afterwards, which avoids computing the last file's fingerprint.
    """
    if options.encoding is not None:
        require_encoding(options.encoding)
    with ExitStack() as stack:
        finder = LogFinder(stack, options.encoding)
        files = with_partition_types([file for location in locations for file in finder.find(location)])
        yield LogReader(files, options, seen, finder.warnings())
