"""Excel and OpenDocument workbooks."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from banditsgd.data.readers.formats.column_names import names_all
from banditsgd.data.readers.formats.file_scan import (
    BATCH_ROWS,
    TITLE_LINES,
    TOTAL_LABELS,
    CellBatch,
    FileScan,
)
from banditsgd.data.readers.formats.workbook_xml import uncalculated_formulas
from banditsgd.data.readers.options import flag
from banditsgd.support.checks import require_choice


def _choose_sheet(scan: FileScan) -> tuple[str, list[list[Any]]]:
    """Return the name and the rows of the sheet that --sheet names, or else of the one with the columns."""
    file, chosen = scan.file, scan.options.sheet
    try:
        from python_calamine import CalamineWorkbook
    except ImportError:
        raise ValueError(
            f"{file.name} is an Excel workbook. To read it, install banditsgd[excel], or save it as CSV"
        ) from None
    with file.path.open("rb") as raw, file.damage_reported("Excel workbook"):
        book = CalamineWorkbook.from_filelike(raw)
    if chosen is not None:
        require_choice("sheet", chosen, book.sheet_names)
    with file.damage_reported("Excel workbook"):
        names = book.sheet_names if chosen is None else [chosen]
        sheets = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    fitting = [
        name
        for name, rows in sheets.items()
        if any(names_all(scan.wanted, _as_names(row)) for row in rows[:TITLE_LINES])
    ]
    if len(fitting) > 1:
        raise ValueError(
            f"{file.name} has the columns in {len(fitting)} sheets ({', '.join(map(repr, fitting))}). "
            f"Choose one with {flag('--sheet')}"
        )
    name = fitting[0] if fitting else max(sheets, key=lambda name: len(sheets[name]), default="")
    return name, sheets.get(name, [])


def _as_names(row: list[Any]) -> list[str]:
    """Write a row's cells as the names of columns. A spreadsheet stores the name 2024 as 2024.0."""
    return [str(cell).removesuffix(".0") for cell in row]


def _require_calculated(
    scan: FileScan, sheet: str, rows: list[list[Any]], header_row: int, positions: list[int]
) -> None:
    """Reject a formula without a stored result in a wanted column, unless it is in a row of totals."""
    arm_position, *_ = positions
    for cell in uncalculated_formulas(scan.file, sheet):
        if cell.row > header_row and cell.column in positions:
            arm = str(rows[cell.row - 1][arm_position]).strip() if cell.row <= len(rows) else ""
            if cell.column == arm_position or (arm and arm.casefold() not in TOTAL_LABELS):
                name = scan.wanted[positions.index(cell.column)]
                raise ValueError(
                    f"{scan.file.name}, cell {cell}: column {name!r} has a formula whose result is not "
                    "stored. Open the workbook in a spreadsheet program, recalculate it, and save it"
                )


def _sheet_records(scan: FileScan) -> Iterator[tuple[int, list[Any]]]:
    """Yield the number and the wanted cells of each row below a header, and count the other rows."""
    (sheet, rows), account, positions = _choose_sheet(scan), scan.account, None
    account.lines += len(rows)
    for number, row in enumerate(rows, 1):
        texts = [cell for cell in row if isinstance(cell, str)]
        if len(texts) == len(row) and not "".join(texts).strip():
            account.blank += 1
        elif (positions is None or len(texts) >= len(positions)) and names_all(scan.wanted, _as_names(row)):
            is_first = positions is None
            positions = scan.locate(_as_names(row), f"{scan.file.name}, row {number},")
            if is_first:
                _require_calculated(scan, sheet, rows, number, positions)
            account.headers += 1
        elif positions is None:
            account.titles += 1
        else:
            yield number, [None if row[position] == "" else row[position] for position in positions]
    if positions is None and account.titles:
        header = max(rows[:TITLE_LINES], key=lambda row: sum(isinstance(c, str) and c != "" for c in row))
        scan.locate(_as_names(header), scan.file.name)


def read_workbook(scan: FileScan) -> Iterator[CellBatch]:
    """Yield the wanted columns of a workbook's sheet in batches."""
    records = _sheet_records(scan)
    while batch := list(islice(records, BATCH_ROWS)):
        numbers, rows = zip(*batch, strict=True)
        yield CellBatch(
            [np.fromiter(cells, object, len(rows)) for cells in zip(*rows, strict=True)], "row", numbers
        )
