"""Columns separated by spaces, as NumPy, R, pandas and Fortran write them."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from logs import csv, read, table

from banditsgd.data.readers import text_files

FRAME = table(60)
SPACED = csv(FRAME, sep=" ")


def written(folder, content):
    (path := folder / "log.dat").write_bytes(content)
    return path


@pytest.mark.parametrize(
    "content",
    [
        SPACED,
        FRAME.to_string(index=False).encode(),
        b"# " + SPACED,
        b"The y by arm and x, spring\n\n" + SPACED.replace(b"\n", b"  \r\n"),
        SPACED.replace(b"\n", b"\n--- --- ---\n# 12 13\n", 1) + b"(60 rows affected)\n",
        csv(FRAME[:30], sep=" ") + b"# " + csv(FRAME[30:][["x", "arm", "y"]], sep=" "),
        csv(FRAME, sep=" ", decimal=",", float_format="%.4f"),
    ],
    ids=["single", "aligned", "commented header", "title", "rules and comments", "joined", "decimal comma"],
)
def test_the_rows_are_those_that_were_written(tmp_path, monkeypatch, content):
    monkeypatch.setattr(text_files, "BLOCK_BYTES", 300)
    read(written(tmp_path, content)).assert_is(FRAME)


@given(
    labels=st.lists(st.text('ab ,;|"#', min_size=1).map("x{}x".format), min_size=1, max_size=4),
    gap=st.text(" \t", max_size=3).map(" {}".format),
)
def test_a_quoted_label_may_hold_any_delimiter(tmp_path_factory, labels, gap):
    quoted = ['"' + label.replace('"', '""') + '"' for label in labels]
    lines = ["y arm", *(f"{gap}{row}{gap}{label}" for row, label in enumerate(quoted))]
    path = written(tmp_path_factory.mktemp("log"), "\n".join(lines).encode())
    assert read(path, features=()).frame.to_dict("list") == {"arm": labels, "y": [*range(len(labels))]}


@pytest.mark.parametrize("row", [b"a    31", b"new page 1.5 31", b'"1" a 1.5 31'])
def test_an_empty_field_a_bare_space_or_a_row_name_is_refused(tmp_path, row):
    with pytest.raises(ValueError, match=r"line 62: \d cells, but the header has 3\. Spaces separate"):
        read(written(tmp_path, SPACED + row))


def test_a_misspelt_column_gets_a_suggestion(tmp_path):
    with pytest.raises(ValueError, match=r"no column 'arm'\. Did you mean 'arms'"):
        read(written(tmp_path, SPACED.replace(b"arm", b"arms")))


def test_a_title_that_names_the_columns_does_not_make_a_csv_space_separated(tmp_path):
    read(written(tmp_path, b"y by arm and x\n" + csv(FRAME))).assert_is(FRAME)
