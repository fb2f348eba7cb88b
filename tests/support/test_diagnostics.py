import pytest

from banditsgd.support.diagnostics import Diagnostic, Kind, Option, Wording, on_command_line, worded


def few_rows(arm, rows):
    return Diagnostic(Kind.SMALL_SAMPLE, "arm {arm!r} has {rows:,} rows", rows=rows).about(arm)


@pytest.mark.parametrize(
    ("advice", "command_line", "python"),
    [
        (Option("burn_in"), "--burn-in", "burn_in="),
        (Option("method", "auto"), "--method auto", "method='auto'"),
        (Wording("--blank-as-zero", "fillna(0)"), "--blank-as-zero", "fillna(0)"),
    ],
)
def test_one_record_is_worded_for_either_interface(advice, command_line, python):
    diagnostic = Diagnostic(Kind.NOTE, "use {advice}", advice=advice)
    with on_command_line():
        assert worded([diagnostic]) == [f"use {command_line}"]
    assert worded([diagnostic]) == [f"use {python}"]


def test_braces_in_a_label_stay_text():
    assert worded([few_rows("{rows}", 1200), "a {plain} one"]) == [
        "arm '{rows}' has 1,200 rows",
        "a {plain} one",
    ]


def test_a_warning_for_three_arms_or_more_is_given_once():
    assert worded([few_rows("a", 1), few_rows("b", 2)]) == ["arm 'a' has 1 rows", "arm 'b' has 2 rows"]
    assert worded([few_rows("a", 2), "between", few_rows("b", 2), few_rows("c", 2)]) == [
        "arm 'a' has 2 rows. The same goes for arms 'b', 'c'",
        "between",
    ]
    assert worded(few_rows(arm, arm) for arm in range(80)) == [
        "arm 0 has 0 rows. The same goes for arms 1, 2, 3, 4, 5, 6, 7, 8 and 71 more, with different numbers"
    ]
