"""One file as batches of columns, in whichever format its content shows."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from banditsgd.data.columns import Column, Marks, label_text
from banditsgd.data.decimal_marks import Tally
from banditsgd.data.numerals import SURE_MARKS, parse
from banditsgd.data.readers.cells import FileColumn, Origin, file_column
from banditsgd.data.readers.formats.delimited import read_delimited
from banditsgd.data.readers.formats.json_records import looks_like_json, read_json
from banditsgd.data.readers.formats.reading import Batch, Reading
from banditsgd.data.readers.formats.tables import table_reader

_TOTALS = {"total", "totals", "grand total"}


def _batches(reading: Reading) -> Iterator[Batch]:
    head = reading.source.head(1 << 16)
    reader = table_reader(head) or (read_json if looks_like_json(head) else read_delimited)
    return (batch for batch in reader(reading) if len(batch.numbers))


def _place(batch: Batch, suffix: str, row: int) -> str:
    return f"{batch.unit} {batch.numbers[row]}{suffix}"


def _search_decimal_mark(reading: Reading, origin: Origin, name: str, suffix: str) -> str:
    """Read the column from its start until a cell proves the mark, or to its end."""
    tally, place = Tally(), ""
    search = Reading(reading.source, reading.options, reading.wanted, [name], dict(reading.marks))
    for batch in _batches(search):
        column = file_column(name, batch.cells[reading.wanted.index(name)], str, origin)
        if mark := tally.add(column.texts()).proven():
            return mark
        if tally.example and not place:
            codes, values = column.distinct()
            code = next((code for code, value in enumerate(values) if tally.example in str(value)), 0)
            place = _place(batch, suffix, int((codes == code).argmax()))
    mark = tally.likely(reading.usual_mark, reading.neighbours_mark)
    readings = {decimal: f"{parse(tally.example, decimal) or 0:.10g}" for decimal in ".,"}
    if mark is None:
        raise ValueError(
            f"column {name!r}, {place}: {tally.example!r} can be read two ways, and no cell settles it. "
            f"Give --decimal point for {readings['.']}, or --decimal comma for {readings[',']}"
        )
    if tally.example and not (mark == reading.usual_mark == "." and "." in tally.example):
        reading.notes[f"mark of {name}"] = (
            f"in column {name!r} of {reading.source.name}, {tally.example!r} was read as {readings[mark]}. "
            f"If that is wrong, give --decimal {'comma' if mark == '.' else 'point'}"
        )
    return mark


def _origins(reading: Reading, suffix: str) -> list[Origin]:
    options = reading.options

    def decimal_mark(column: Column) -> str:
        if column.name not in reading.marks:
            reading.marks[column.name] = options.decimal or _search_decimal_mark(
                reading, shared, column.name, suffix
            )
        return reading.marks[column.name]

    marks = Marks(SURE_MARKS | set(options.missing or ()))
    if options.missing is not None and not options.missing:
        marks = Marks(frozenset(), frozenset())
    shared = Origin(marks, decimal_mark, reading.note_western)
    return [
        replace(shared, is_label=name in reading.labels, blank_is_zero=options.blank_as_zero and index == 1)
        for index, name in enumerate(reading.wanted)
    ]


def read_columns(reading: Reading, name_file: bool) -> Iterator[list[FileColumn]]:
    """The wanted columns, without a last row of totals. With `name_file`, each row's place names the file."""
    suffix = f" of {reading.source.name}" * name_file
    origins, batches, total_is_arm = _origins(reading, suffix), _batches(reading), False
    batch = next(batches, None)
    while batch is not None:
        place, following = partial(_place, batch, suffix), None
        columns = [
            file_column(name, cells, place, origin)
            for name, cells, origin in zip(reading.wanted, batch.cells, origins, strict=True)
        ]
        codes, arms = columns[0].distinct()
        totals = [code for code, arm in enumerate(arms) if label_text(arm).casefold() in _TOTALS]
        if totals and not total_is_arm:
            last = len(codes) - 1
            total_is_arm = bool(np.isin(codes[:last], totals).any() or (following := next(batches, None)))
            if not total_is_arm:
                reading.account.titles += 1
                reading.warnings["total"] = (
                    f"{reading.source.name}, {_place(batch, '', last)}: the last row, {arms[totals[0]]!r}, "
                    "was taken for a row of totals, and not used"
                )
                columns = [column.only(np.arange(last)) for column in columns]
        if len(columns[0]):
            yield columns
        batch = following or next(batches, None)
