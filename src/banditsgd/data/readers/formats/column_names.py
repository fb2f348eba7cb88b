"""Matching the names that the user gave to those in a file's header."""

import unicodedata
from collections.abc import Sequence

from banditsgd.support.checks import suggestion


def trimmed(cell: str) -> str:
    """Strip a cell of outer spaces, and of quotes that a leading space hid from the parser."""
    text = cell.strip()
    hidden = cell[:1].isspace() and len(text) > 1 and text[0] == text[-1] == '"'
    return text[1:-1].replace('""', '"').strip() if hidden else text


def name_key(name: str) -> str:
    """Normalise a column's name, so that letter case, spacing and Unicode form do not matter."""
    return " ".join(unicodedata.normalize("NFC", trimmed(name.lstrip("\ufeff"))).casefold().split())


def names_all(wanted: Sequence[str], cells: Sequence[str]) -> bool:
    """Whether the cells hold every wanted name, as a header would."""
    return set(map(name_key, wanted)) <= set(map(name_key, cells))


def locate(wanted: Sequence[str], header: Sequence[str], where: str) -> list[int]:
    """Find each wanted column's position in the header. `where` names the header in errors.

    Letter case and spaces matter only where they tell two columns apart.
    """
    positions, exact, keys = [], list(map(trimmed, header)), list(map(name_key, header))
    for name in wanted:
        key = name_key(name)
        found = [index for index, cell in enumerate(exact) if cell == name]
        found = found or [index for index, cell in enumerate(keys) if cell == key]
        if not found:
            raise ValueError(f"{where} has no column {name!r}. {suggestion(name, exact)}")
        if len(found) > 1:
            raise ValueError(f"{where} has {len(found)} columns named {name!r}")
        if found[0] in positions:
            raise ValueError(f"column {exact[found[0]]!r} of {where} cannot also be used as {name!r}")
        positions.append(found[0])
    return positions
