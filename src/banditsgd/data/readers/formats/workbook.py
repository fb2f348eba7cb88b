"""Excel and OpenDocument workbooks.

An .xlsx file's XML is also read directly, for what the library hides: its extent, and uncalculated formulas.
"""

import re
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from banditsgd.data.readers.file_scan import (
    BATCH_ROWS,
    TITLE_LINES,
    TOTAL_LABELS,
    FieldBatch,
    FileScan,
    names_all,
)
from banditsgd.data.readers.log_file import LogFile, require_unpacked_size_in_limit
from banditsgd.data.readers.options import flag
from banditsgd.support.checks import require_choice

MAX_SHEET_CELLS = 100_000_000  # a sheet is held in memory from A1 to its last value, empty cells too
_DIMENSION = re.compile(rb'dimension ref="[A-Z]+\d+:([A-Z]+)(\d+)"')
_CELL = rb'<(?:\w+:)?c\b(?=[^>]*?\br="([A-Z]+)(\d+)")([^>]*+)(?<!/)>\s*'
_FILLED_CELL = re.compile(_CELL + rb"<(?!/)")
_FORMULA_CELL = re.compile(
    _CELL + rb"<(?:\w+:)?f\b(?:[^>]*/>|[^<]*<[^>]*>)\s*(?:<(?:\w+:)?v\b[^>]*>([^<]*))?"
)
_HAS_FORMULA = re.compile(rb"</(?:\w+:)?f>").search


class CellAddress(NamedTuple):
    letters: str
    row: int  # from 1

    @property
    def column(self) -> int:
        """The column's position, from 0 for A."""
        return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(self.letters[::-1])) - 1

    def __str__(self) -> str:
        return f"{self.letters}{self.row}"


def _oversized_corner(cells: list[tuple[bytes, ...]]) -> CellAddress | None:
    """The far corner of a sheet with these cells (letters, row), if it exceeds the limit."""
    letters = max((letters for letters, *_ in cells), key=lambda text: (len(text), text), default=b"A")
    corner = CellAddress(letters.decode(), max((int(row) for _, row, *_ in cells), default=1))
    return corner if (corner.column + 1) * corner.row > MAX_SHEET_CELLS else None


def is_workbook(file: LogFile) -> bool:
    """Whether a zip archive is a workbook. One that would fill the memory when read is refused."""
    kind = "zip archive or Excel workbook"
    with file.damage_reported(kind), zipfile.ZipFile(file.path) as archive:
        parts = archive.infolist()
        if not {"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & set(archive.namelist()):
            return False
    require_unpacked_size_in_limit(file.name, sum(part.file_size for part in parts), file.path.stat().st_size)
    corner = None
    with file.damage_reported(kind), zipfile.ZipFile(file.path) as archive:
        for part in parts:
            if "worksheets/" in part.filename and not corner:
                # The declared extent counts cells that are only formatted, so a large one proves nothing.
                declared = _DIMENSION.findall(archive.open(part).read(4096))
                if not declared or _oversized_corner(declared):
                    corner = _oversized_corner(_FILLED_CELL.findall(archive.read(part)))
    if corner:
        raise ValueError(
            f"{file.name} exceeds the limit of {MAX_SHEET_CELLS:,} cells in a sheet: its values reach to "
            f"column {corner.letters} and row {corner.row:,}. Clear any stray cell there, or save it as CSV"
        )
    return True


def _sheet_part(archive: zipfile.ZipFile, sheet: str) -> str:
    """Find the name of the archive's member that holds a sheet."""
    from xml.etree import ElementTree  # only workbooks need it

    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    attributes = next(element.attrib for element in sheets if element.get("name") == sheet)
    link = next(value for key, value in attributes.items() if key.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(element.attrib["Target"] for element in links if element.get("Id") == link)
    return "xl/" + target.removeprefix("/").removeprefix("xl/")


def uncalculated_formulas(file: LogFile, sheet: str) -> list[CellAddress]:
    """List the cells of an .xlsx sheet whose formulas were saved without their results.

    Libraries that write formulas do not calculate them. Some store no value. Others store 0 for every
    formula, and ask for the workbook to be calculated when it is opened.
    """
    if file.head(2) != b"PK":
        return []
    with file.damage_reported("Excel workbook"), zipfile.ZipFile(file.path) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            return []
        xml = archive.read(_sheet_part(archive, sheet))
        awaits_calculation = re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml"))
    formulas = _FORMULA_CELL.findall(xml) if _HAS_FORMULA(xml) else []
    only_zeros = awaits_calculation and all(value == b"0" for *_, value in formulas)
    return [
        CellAddress(letters.decode(), int(row))
        for letters, row, attributes, value in formulas
        # A formula whose result is empty text has the type "str".
        if only_zeros or not (value.strip() or b't="str"' in attributes)
    ]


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


def read_workbook(scan: FileScan) -> Iterator[FieldBatch]:
    """Yield the wanted columns of a workbook's sheet in batches."""
    records = _sheet_records(scan)
    while batch := list(islice(records, BATCH_ROWS)):
        numbers, rows = zip(*batch, strict=True)
        yield FieldBatch(
            [np.fromiter(cells, object, len(rows)) for cells in zip(*rows, strict=True)], "row", numbers
        )
