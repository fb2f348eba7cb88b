"""The keys under which a record is saved. They belong to the file format, and its attributes do not."""

from collections.abc import Mapping
from typing import Any


class StoredFields:
    """A record's saved keys, in order. Each is the attribute's name, or a pair (key, attribute)."""

    def __init__(self, *fields: str | tuple[str, str]):
        self._attributes = dict((field, field) if isinstance(field, str) else field for field in fields)

    def save(self, record: object) -> dict[str, Any]:
        """Return the record's values by key."""
        return {key: getattr(record, name) for key, name in self._attributes.items()}

    def load(self, saved: Mapping[str, Any]) -> dict[str, Any]:
        """Return the saved values by attribute, without those that an older format lacks."""
        return {name: saved[key] for key, name in self._attributes.items() if key in saved}
