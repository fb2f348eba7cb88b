"""What the XML of an .xlsx workbook shows and its reader does not: its extent, and uncalculated formulas."""

import re
import zipfile
from typing import NamedTuple

from banditsgd.data.readers.compression import require_unpacked_size_in_limit
from banditsgd.data.readers.log_file import LogFile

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
