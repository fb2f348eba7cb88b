"""Random logs in random dialects come back whole, and damaged ones give honest counts or one message."""

import bz2
import csv
import gzip
import io
import json
import tempfile
from pathlib import Path
from random import Random
from unittest.mock import patch

import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st
from logs import read

LABELS = [
    "a",
    "none",
    "Zürich",
    "São Paulo",
    "x, y; z",
    'tv 55"',
    '"best" offer',
    "two\nlines",
    "a\tb|c",
    "#1",
]
NOTES = [*LABELS, "", '"', "\n\n", "arm", 'end"\n"start']
GROUPINGS = [("", "."), ("", ","), (",", "."), (".", ","), (" ", ","), ("\u00a0", ","), ("'", ".")]
SEEDS = st.integers(0, 2**32)


def random_log(random):
    rows = range(random.randint(1, 60))
    return pd.DataFrame(
        {
            "arm": [random.choice(LABELS) for _ in rows],
            "y": [round(random.gauss(0, 10 ** random.randint(0, 6)), 2) for _ in rows],
            "x": [float(random.randint(-50, 999)) for _ in rows],
            "note": [random.choice(NOTES) for _ in rows],
        }
    )[random.sample(["arm", "y", "x", "note"], 4)]


def as_delimited(frame, random):
    group, decimal = random.choice(GROUPINGS)
    fields = frame.assign(
        y=[f"{y:,.2f}".translate({44: group, 46: decimal}) for y in frame.y], x=frame.x.astype(int)
    )
    quoting = random.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    writer = csv.writer(
        text := io.StringIO(), delimiter=random.choice(",;\t|"), quoting=quoting, lineterminator="\n"
    )
    text.write(random.choice(["", "", "Sales, May\n\n", "# export\n"]))
    writer.writerow(header := [random.choice([name, name.upper(), f" {name} "]) for name in frame])
    for row in fields.to_numpy().tolist():
        writer.writerow(row)
        if random.random() < 0.03:
            writer.writerow(random.choice([[], [""] * 4, header]))
    return text.getvalue()


def as_text(frame, random):
    """The text, and whether its account is in lines."""
    records, plain = frame.to_dict("records"), random.random() < 0.5
    if (form := random.random()) < 0.7:
        return as_delimited(frame, random), True
    if form < 0.85:
        return "".join(json.dumps(record, ensure_ascii=plain) + "\n" for record in records), True
    return json.dumps(records, ensure_ascii=plain, indent=random.choice([None, 1])), False


def read_bytes(content, random):
    size = random.choice([150, 400, 1 << 21])
    with (
        tempfile.TemporaryDirectory() as folder,
        patch("banditsgd.data.readers.text_files.BLOCK_BYTES", size),
        patch("banditsgd.data.readers.formats.json_records.BLOCK_BYTES", size),
    ):
        (path := Path(folder) / "log").write_bytes(content)
        return read(path)


def comes_back(seed):
    frame = random_log(random := Random(seed))
    text, by_line = as_text(frame, random)
    text = text.replace("\n", random.choice(["\n", "\r\n", "\r"])).removesuffix(random.choice(["", "\n"]))
    content = text.encode(random.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]))
    found = read_bytes(random.choice([bytes, bytes, gzip.compress, bz2.compress])(content), random)
    found.assert_is(frame)
    assert found.log.account.lines == (len(text.splitlines()) if by_line else len(frame))


def damaged(content, random):
    for _ in range(random.randint(1, 3)):
        start = random.randrange(len(content) + 1)
        insert = random.choice([b"", b"", b'"', b",", b"\n", b"\r", b"\0", b"{", b"]", random.randbytes(3)])
        content = content[:start] + insert + content[start + random.choice([0, 0, 1, 1, 30, 10**6]) :]
    return content


def survives_damage(seed):
    frame = random_log(random := Random(seed))
    text, by_line = as_text(frame, random)
    content = text.encode()
    if random.random() < 0.2:
        content, by_line = random.choice([gzip.compress(content, mtime=0), frame.to_parquet()]), False
    try:
        found = read_bytes(content := damaged(content, random), random)
    except ValueError as error:
        assert type(error) is ValueError
        assert any(place in str(error) for place in ("/log", ", line ", ", record ", ", row "))
    else:  # `read` has checked that the counts add up
        if by_line and not content.startswith(b"{"):
            assert found.log.account.lines == len(content.splitlines())


@settings(max_examples=100)
@given(SEEDS)
def test_a_random_log_in_a_random_dialect_comes_back(seed):
    comes_back(seed)


@settings(max_examples=150)
@given(SEEDS)
def test_damage_gives_honest_counts_or_one_message(seed):
    survives_damage(seed)
