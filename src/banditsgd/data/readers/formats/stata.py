"""Stata files, in which any of a variable's numeric codes may have a value label."""

import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from banditsgd.data.columns import label_text
from banditsgd.data.readers.file_scan import BATCH_ROWS, FieldBatch, FileScan
from banditsgd.data.readers.options import flag

_MOST_CODES = 200_000  # of a variable, to keep in memory: over twice as many as Stata can label


def _frames(scan: FileScan, variables: list[str], labels: dict[str, dict[int, str]]) -> Iterator[Any]:
    """Yield the variables' codes as DataFrames of a batch each. A code whose label --missing names is NaN."""
    from pandas.io.stata import StataReader  # slow to import

    missing = scan.options.missing or ()
    with StataReader(scan.file.path, convert_categoricals=False) as reader:
        while True:
            frame = None
            with (
                scan.file.damage_reported("Stata file"),
                suppress(StopIteration),
                warnings.catch_warnings(action="ignore"),
            ):
                frame = reader.read(BATCH_ROWS, columns=variables)
            if frame is None or frame.empty:
                return
            for name in variables:
                if codes := [code for code, label in labels[name].items() if label.strip() in missing]:
                    frame[name] = frame[name].mask(frame[name].isin(codes))
            yield frame


def _value_labels(scan: FileScan) -> dict[str, dict[int, str]]:
    """Read each variable's name and its value labels, of which it may have none."""
    from pandas.io.stata import StataReader  # slow to import

    with StataReader(scan.file.path) as reader, scan.file.damage_reported("Stata file"):
        variables, label_sets = reader.variable_labels(), reader.value_labels()
        set_names = reader._lbllist  # noqa: SLF001  pandas has no public way to pair variables with sets
        return {name: label_sets.get(key, {}) for name, key in zip(variables, set_names, strict=True)}


def _codes_in_use(
    scan: FileScan, variables: list[str], labels: dict[str, dict[int, str]]
) -> dict[str, set[Any]]:
    """Find each variable's distinct values over the whole file, without those that --missing names."""
    codes: dict[str, set[Any]] = {name: set() for name in variables}
    for frame in _frames(scan, variables, labels) if variables else ():
        for name, found in codes.items():
            if len(found) < _MOST_CODES and frame[name].dtype.kind in "iuf":
                found.update(frame[name].dropna().unique().tolist())
    missing = set(map(label_text, scan.options.missing or ()))
    return {
        name: {code for code in found if label_text(code) not in missing} for name, found in codes.items()
    }


def _may_hide_missing_codes(codes: set[Any], labelled: list[Any]) -> bool:
    """Whether a labelled code may stand for a missing value.

    It may unless every code has a label, and the codes are two, or evenly spaced and not negative.
    """
    if len(labelled) < len(codes):
        return True
    return len(codes) > 2 and (min(codes) < 0 or len(set(np.diff(labelled))) > 1)


def _apply_labels(scan: FileScan, name: str, labels: dict[int, str], codes: set[Any]) -> None:
    """Record in `scan` how a wanted column's value labels are to be read, and warn of any doubt.

    A feature is categorical if most of its distinct codes have a label. Otherwise the labels only remark on
    some amounts, as 90 = "90 or older" does, and the codes are its numbers. So are the reward's, always.
    """
    labelled = sorted(code for code in codes if labels.get(code, "").strip())
    if not labelled:
        return
    where, is_category = f"in column {name!r} of {scan.file.name}", 2 * len(labelled) > len(codes)
    if name == scan.reward or not (is_category or name in scan.labels):
        if _may_hide_missing_codes(codes, labelled):
            # Codes for a missing value lie at either end.
            shown = sorted(labelled, key=lambda code: (code >= 0, -abs(code)))[:5]
            scan.warnings[f"codes of {name}"] = (
                f"{where}, labelled codes were used as numbers: "
                f"{', '.join(f'{label_text(code)} = {labels[code]!r}' for code in shown)}. "
                f"If one marks a missing value, name it, as in {flag('--missing')}={label_text(shown[0])}"
            )
        if name == scan.reward:
            return
    else:
        scan.categorical.add(name)
        if len(labelled) < len(codes) and name not in scan.labels:
            scan.notes[f"codes of {name}"] = (
                f"{where}, most codes have labels, so all were read as categories"
            )
    uses = Counter(map(label_text, [*labels.values(), *codes.difference(labelled)]))
    shared = [code for code in labelled if uses[label_text(labels[code])] > 1]
    scan.value_labels[name] = {code: labels[code] for code in labelled} | {
        code: f"{labels[code]} ({label_text(code)})" for code in shared
    }
    if shared and name in scan.categorical:
        scan.warnings[f"labels of {name}"] = (
            f"{where}, several codes have the label {labels[shared[0]]!r}. They stay distinct, "
            f"with names such as {scan.value_labels[name][shared[0]]!r}"
        )


def read_stata(scan: FileScan) -> Iterator[FieldBatch]:
    """Yield the wanted variables' codes in batches, and leave their value labels in `scan`."""
    labels = _value_labels(scan)
    header = list(labels)
    variables = [header[position] for position in scan.locate(header, scan.file.name)]
    codes = _codes_in_use(scan, [variable for variable in variables if labels[variable]], labels)
    for name, variable in zip(scan.wanted, variables, strict=True):
        _apply_labels(scan, name, labels[variable], codes.get(variable, set()))
    for frame in _frames(scan, variables, labels):
        fields = [frame[variable].astype(object).to_numpy(na_value=None) for variable in variables]
        yield FieldBatch(fields, "row", scan.count_rows(len(frame)))
