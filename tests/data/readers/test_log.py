"""However a log was saved, it gives the clean file's result or a message that names the cause."""

import gzip

import pandas as pd
import pytest
from logs import read, table
from samples import flags, log

FRAME = log(120)
CLEAN = FRAME.to_csv(index=False)
HEADER, BODY = CLEAN.split("\n", 1)
JSON_LINES = FRAME.to_json(orient="records", lines=True, force_ascii=False)
SAVED = {
    "gzip": gzip.compress(CLEAN.encode()),
    "tsv": FRAME.to_csv(index=False, sep="\t").encode(),
    "json lines": JSON_LINES.encode(),
    "gzipped json lines": gzip.compress(JSON_LINES.encode()),
    "parquet": FRAME.to_parquet(),
    "parquet with categories": FRAME.astype({"city": "category", "arm": "category", "age": int}).to_parquet(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": FRAME.to_csv(index=False, sep="\t").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r").encode(),
    "decimal commas": FRAME.to_csv(index=False, sep=";", decimal=",").encode(),
    "quoted decimal commas": FRAME.to_csv(index=False, decimal=",").encode(),
    "all quoted": FRAME.to_csv(index=False, quoting=1).encode(),
    "title": f"Campaign, May\n\n{CLEAN}".encode(),
    "excel's separator line": f"sep=,\n{CLEAN}".encode(),
    "blank rows": CLEAN.replace("\nb", "\n\n,,,,,\n  \nb").encode(),
    "stray spaces": CLEAN.replace(",", " , ").encode(),
    "other case": f"{HEADER.upper()}\n{BODY}".encode(),
    "no last line end": CLEAN.rstrip().encode(),
    "index and notes": FRAME.assign(note='two\nlines, "quoted"').to_csv().encode(),
}


@pytest.mark.parametrize(
    ("through", "how"),
    [*(("file", how) for how in SAVED), ("standard input", "gzip"), ("standard input", "parquet")],
)
def test_gives_the_clean_result(cli, tmp_path, through, how):
    (path := tmp_path / "log").write_bytes(SAVED[how])
    found = cli("fit", path if through == "file" else "-", *flags(), stdin=SAVED[how])
    clean = cli("fit", "-", *flags(), stdin=CLEAN.encode())
    pd.testing.assert_frame_equal(found.frame(), clean.frame())
    assert found.err.count("warning") == clean.err.count("warning")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b" \n\n", "is empty"),
        (HEADER.encode() + b"\n", "a header and no rows"),
        (SAVED["gzip"][:-30], "truncated"),
        (SAVED["parquet"][:-30], "damaged Parquet"),
        (b"PK\x03\x04 a workbook", "Excel workbook"),
        (CLEAN.encode() + b"a,1,2\n", "line 122: 3 cells, but the header has 6"),
        (CLEAN.replace("age", "arm").encode(), "2 columns named 'arm'"),
        (CLEAN.replace("income", "incomes").encode(), "no column 'income'. Did you mean 'incomes'?"),
        (f'{HEADER}\na,1,2,Oslo,0.5,1\na,1,2,"Oslo,0.5,1\n{BODY}'.encode(), "line 3"),
        (JSON_LINES.encode()[:-20], "line 120: not a whole JSON object"),
        (JSON_LINES.replace('"Oslo"', "[1]").encode(), "several values"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_broken_file_is_refused_with_its_cause(cli, content, message):
    assert message in cli("fit", "-", *flags(), stdin=content).refusal()


@pytest.mark.parametrize("row", [0, 50_000])
def test_one_bad_field_is_named_and_makes_no_categories(cli, row):
    frame = log(50_001).astype({"income": object})
    frame.loc[row, "income"] = "HERE"
    text = f"A title\n{frame.to_csv(index=False)}"
    for field, written in (("unknown", "unknown"), ("1O0", "1O0"), ("$1,200", '"$1,200"')):
        message = cli("fit", "-", *flags(), stdin=text.replace("HERE", written).encode()).refusal()
        assert f"column 'income', line {row + 3}: {field!r} is not a number" in message


@pytest.mark.parametrize("form", ["to_csv", "to_parquet", "to_json"])
def test_the_first_rows_of_every_column_are_factorised(save, form):
    frame = table(30).assign(user=[7, 8, 7] * 10)
    options = {"orient": "records"} if form == "to_json" else {"index": False}
    reader = read(save(getattr(frame, form)(**options))).log
    expected = [pd.factorize(frame[name])[0][:20].tolist() for name in frame]
    assert [codes.tolist() for _, codes in reader.first_rows(20)] == expected
