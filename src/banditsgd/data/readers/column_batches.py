"""Reading one file as batches of columns, in whichever format its content shows."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from banditsgd.data.columns import Column, MissingMarks, label_text
from banditsgd.data.numerals import SURE_MARKS, DecimalMarkCounts, parse
from banditsgd.data.readers.file_columns import FieldRules, FileColumn, file_column
from banditsgd.data.readers.file_scan import TOTAL_LABELS, FieldBatch, FileScan
from banditsgd.data.readers.formats.delimited import read_delimited
from banditsgd.data.readers.formats.json_records import looks_like_json, read_json
from banditsgd.data.readers.formats.parquet import read_parquet
from banditsgd.data.readers.formats.stata import read_stata
from banditsgd.data.readers.formats.workbook import read_workbook
from banditsgd.data.readers.options import flag

FormatReader = Callable[[FileScan], Iterator[FieldBatch]]

_BINARY_FORMATS: dict[bytes, FormatReader] = {
    # A CSV's first column may be named PAR1, but no control byte follows that.
    rb"(?s)PAR1.{0,16}[\x00-\x08\x0e-\x19]": read_parquet,
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01": read_stata,
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": read_workbook,
}


def is_binary_format(head: bytes) -> bool:
    """Whether a file that starts with these bytes is Parquet, Stata or a workbook."""
    return any(re.match(signature, head) for signature in _BINARY_FORMATS)


def format_reader(head: bytes) -> FormatReader:
    """Choose the reader for a file that starts with these bytes. Any unknown format is tried as CSV."""
    for signature, reader in _BINARY_FORMATS.items():
        if re.match(signature, head):
            return reader
    return read_json if looks_like_json(head) else read_delimited


def _batches(scan: FileScan) -> Iterator[FieldBatch]:
    """Detect the file's format, and yield those of its reader's batches that have rows."""
    reader = format_reader(scan.file.head(1 << 16))
    return (batch for batch in reader(scan) if len(batch.row_numbers))


def _place(batch: FieldBatch, suffix: str, row: int) -> str:
    """Say where the user finds a batch's row, such as "line 12 of may.csv"."""
    return f"{batch.unit} {batch.row_numbers[row]}{suffix}"


def _search_decimal_mark(scan: FileScan, rules: FieldRules, name: str, suffix: str) -> str:
    """Find a column's decimal mark, by reading it from its start until a field proves one.

    If no field does, take the likely mark with a note, or reject the column if neither mark is likely.
    """
    counts, place = DecimalMarkCounts(), ""
    search = FileScan(scan.file, scan.options, scan.wanted, [name], dict(scan.decimal_marks))
    for batch in _batches(search):
        column = file_column(name, batch.fields[scan.wanted.index(name)], str, rules)
        if mark := counts.add(column.texts()).proven():
            return mark
        if counts.example and not place:
            codes, values = column.distinct()
            code = next((code for code, value in enumerate(values) if counts.example in str(value)), 0)
            place = _place(batch, suffix, int((codes == code).argmax()))
    mark = counts.likely(scan.usual_mark, scan.neighbours_mark)
    values_by_mark = {decimal: f"{parse(counts.example, decimal) or 0:.10g}" for decimal in ".,"}
    if mark is None:
        raise ValueError(
            f"column {name!r}, {place}: {counts.example!r} is ambiguous, and no other cell shows the decimal "
            f"mark. Use {flag('--decimal point')} for {values_by_mark['.']}, or --decimal comma for "
            f"{values_by_mark[',']}"
        )
    if counts.example and not (mark == scan.usual_mark == "." and "." in counts.example):
        scan.notes[f"mark of {name}"] = (
            f"in column {name!r} of {scan.file.name}, {counts.example!r} was read as {values_by_mark[mark]}. "
            f"If that is wrong, use {flag('--decimal')} {'comma' if mark == '.' else 'point'}"
        )
    return mark


def _field_rules(scan: FileScan, suffix: str) -> list[FieldRules]:
    """Make the rules for reading each wanted column. Its decimal mark is found when first needed."""
    options = scan.options

    def decimal_mark(column: Column) -> str:
        if column.name not in scan.decimal_marks:
            scan.decimal_marks[column.name] = options.decimal or _search_decimal_mark(
                scan, shared, column.name, suffix
            )
        return scan.decimal_marks[column.name]

    marks = MissingMarks(SURE_MARKS | set(options.missing or ()))
    if options.missing is not None and not options.missing:
        marks = MissingMarks(frozenset(), frozenset())
    shared = FieldRules(marks, decimal_mark, scan.note_western)
    return [
        replace(
            shared,
            is_label=name in scan.labels,
            is_category=name in scan.categorical,
            value_labels=scan.value_labels.get(name),
            blank_is_zero=options.blank_as_zero and name == scan.reward,
        )
        for name in scan.wanted
    ]


def read_columns(scan: FileScan, name_file: bool) -> Iterator[list[FileColumn]]:
    """Yield the wanted columns batch by batch, without a last row of totals.

    With `name_file`, an error names the file as well as the line.
    """
    suffix = f" of {scan.file.name}" if name_file else ""
    batches, total_is_arm = _batches(scan), False
    batch = next(batches, None)
    all_rules = _field_rules(scan, suffix)  # once the reader has seen the columns' types
    while batch is not None:
        place, following = partial(_place, batch, suffix), None
        columns = [
            file_column(name, fields, place, rules)
            for name, fields, rules in zip(scan.wanted, batch.fields, all_rules, strict=True)
        ]
        arm_column, *_ = columns
        codes, arms = arm_column.distinct()
        totals = [code for code, arm in enumerate(arms) if label_text(arm).casefold() in TOTAL_LABELS]
        if totals and not total_is_arm:
            last = len(codes) - 1
            total_is_arm = bool(np.isin(codes[:last], totals).any() or (following := next(batches, None)))
            if not total_is_arm:
                scan.account.titles += 1
                scan.warnings["total"] = (
                    f"{scan.file.name}, {_place(batch, '', last)}: the last row, {arms[totals[0]]!r}, "
                    "looks like a row of totals, and was skipped"
                )
                columns = [column.only(np.arange(last)) for column in columns]
        if len(columns[0]):
            yield columns
        batch = following or next(batches, None)
