import json

import pytest
from logs import read, table

FRAME = table(40)
RECORDS = FRAME.to_dict("records")
LINES = "".join(json.dumps(record) + "\n" for record in RECORDS)
SAVED = {
    "array": json.dumps(RECORDS),
    "indented array": json.dumps(RECORDS, indent=2),
    "indented objects": "\n".join(json.dumps(record, indent=2) for record in RECORDS),
    "wrapped": json.dumps({"tags": [{"a": 1}], "data": {"rows": RECORDS}, "next": None}),
    "comment and fence": f"// export\n```json\n{LINES}```\n",
    "numbers as text": FRAME.astype(str).to_json(orient="records", lines=True),
    "other case": LINES.replace('"x"', '"X"', 9),
}


@pytest.mark.parametrize("how", SAVED)
def test_gives_the_rows(save, small_blocks, how):
    read(save(SAVED[how])).assert_is(FRAME)


def test_nested_keys_have_dotted_names(save):
    path = save(json.dumps([{"arm": r["arm"], "y": r["y"], "user": {"x": r["x"]}} for r in RECORDS]))
    read(path, features=["user.x"]).assert_is(FRAME.rename(columns={"x": "user.x"}))
    with pytest.raises(ValueError, match=r"Name one, such as 'user\.x'"):
        read(path, features=["user"])


def test_a_key_may_first_appear_late(save, small_blocks):
    found = read(save('{"arm": "a", "x": 1}\n' * 30 + LINES), blank_as_zero=True)
    assert found.frame.y.tolist() == [0] * 30 + FRAME.y.tolist()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (SAVED["array"][:-1], "never closed"),
        (SAVED["indented array"][:-20], "line 199: not a whole JSON object"),
        (json.dumps({"one": RECORDS, "two": RECORDS}), "more than one array"),
        (LINES.replace('"x"', '"xx"'), "no column 'x'. Did you mean 'xx'"),
        (LINES + '{"arm": ' + "[" * 101 + "]" * 101 + "}", "line 41: exceeds the limit of 100 levels"),
        ('{"a":' * 100_000, "limit of 100 levels"),
        ("[" * 100_000, "limit of 100 levels"),
    ],
    ids=range(7),
)
def test_refusals(save, content, message):
    with pytest.raises(ValueError, match=message):
        read(save(content))
