"""Every line of a CSV is a row, or is counted with its reason."""

import pytest
from logs import csv, read, table

FRAME = table()
HEADER, BODY = csv(FRAME).decode().split("\n", 1)


def with_notes(notes, last=True):
    """Joined with no quoting, as many programs write TSV."""
    frame = FRAME.assign(note=[notes.get(row, "ok") for row in FRAME.index])
    frame = frame if last else frame[["arm", "note", "y", "x"]]
    return "".join("\t".join(map(str, line)) + "\n" for line in [frame.columns, *frame.to_numpy()])


@pytest.mark.parametrize("last", [True, False])
@pytest.mark.parametrize(
    "notes",
    [{50: '"big sale', 150: 'tv 55"'}, {50: '"', 51: '"'}, {50: '"never closed'}, {199: '"at the end'}],
)
@pytest.mark.parametrize("blocks", ["large", "small"])
def test_stray_quotes_hide_no_row(request, save, blocks, notes, last):
    if blocks == "small":
        request.getfixturevalue("small_blocks")
    found = read(save(with_notes(notes, last)))
    found.assert_is(FRAME)
    assert f"line {min(notes) + 2}: a quote is not closed" in found.said


def test_a_field_of_many_lines_is_one_field(save, small_blocks):
    frame = FRAME.assign(
        note=['Dear "you",\n\nthis, that, or, maybe\n' + "long " * (row % 90) for row in range(200)]
    )
    found = read(save(csv(frame)))
    found.assert_is(FRAME)
    assert (found.said, found.log.account.continued) == ("", 600)


def test_a_long_field_with_a_line_like_a_row_is_named(save):
    found = read(save('arm,y,x,note\na,1,2,"Dear you\nb,1,2,3\nyours"\n'))
    assert len(found.frame) == 1
    assert "line 2: a quoted cell runs to line 4" in found.said


def test_the_summary_adds_up(save):
    found = read(save(f"Report\n\n{HEADER}\n{BODY},,\n{HEADER}\na,,3\n# end\nTotal,5,6\n"))
    found.assert_is(FRAME)
    assert found.log.account.describe(200, 1) == (
        "Lines read: 208 = 200 used + 1 left out + 2 header + 3 title, comment or total + 2 blank"
    )
    assert "line 208: the last row, 'Total', looks like a row of totals" in found.said


@pytest.mark.parametrize("order", [["arm", "y", "x"], ["x", "arm", "y"], ["y", "z", "x", "arm"]])
def test_files_joined_end_to_end(save, order):
    read(save(csv(FRAME[:90]) + b"\xef\xbb\xbf" + csv(FRAME[90:].assign(z=1)[order]))).assert_is(FRAME)


def test_a_repeated_header_among_text_fields(save):
    found = read(save("arm,y\na,yes\narm,y\nb,no\n"), features=())
    assert found.frame.to_numpy().tolist() == [["a", 1], ["b", 0]]


def test_an_arm_may_be_called_total(save):
    frame = FRAME.replace({"arm": {FRAME.arm.iloc[-1]: "total"}})
    read(save(csv(frame))).assert_is(frame)


def test_a_header_may_wrap(save):
    found = read(save(f'"Extra\nnote",{HEADER}\n' + "".join(f"n,{line}\n" for line in BODY.split())))
    found.assert_is(FRAME)


def test_an_error_names_its_line_past_blank_lines_and_long_fields(save):
    with pytest.raises(ValueError, match="column 'y', line 6: 'lots'"):
        read(save('arm,y,x,note\na,1,2,"two\nlines"\n\n\nb,lots,2,\n'))


def test_an_endless_line_is_refused(save, monkeypatch):
    monkeypatch.setattr("banditsgd.data.readers.text_files.MAX_LINE_BYTES", 1 << 20)
    with pytest.raises(ValueError, match="line 202, exceeds the limit of 1 MiB"):
        read(save(csv(FRAME) + b"7" * (5 << 20)))
