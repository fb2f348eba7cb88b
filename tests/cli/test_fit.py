import gzip
import json
import os
import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest
from samples import FEATURES, assert_near_offline, flags, log, offline


def csv(frame):
    return frame.to_csv(index=False).encode()


def with_field(column, value):
    frame = log().astype({column: object})
    frame.loc[7, column] = value
    return frame


def test_the_three_formats_agree_with_statsmodels(cli):
    arguments = ["fit", "-", "--propensity", "propensity", "--weight", "ipw"]
    table, as_csv, as_json = (
        cli(*arguments, *flags(output=f), stdin=csv(log())) for f in ("table", "csv", "json")
    )
    assert as_csv.out.startswith("arm,term,estimate,se,lower,upper,z,p\na,intercept,")
    assert_near_offline(as_csv.frame(), offline(log(), FEATURES, "linear", gamma=-1), 1e-6, 1e-6)
    pd.testing.assert_frame_equal(pd.DataFrame(json.loads(as_json.out)["coefficients"]), as_csv.frame())
    assert all(f"{estimate:.4g}" in table.out for estimate in as_csv.frame().estimate)


BAD_LOGS = {
    "'propensity', line 9: 0 is not a propensity": with_field("propensity", 0),
    "'propensity', line 9: -0.2 is not a propensity": with_field("propensity", -0.2),
    "'propensity', line 9: 50 is not a propensity": with_field("propensity", 50),
    "'income', line 9: inf is infinite": with_field("income", np.inf),
    "'reward', line 9: 'lots' is not a number": with_field("reward", "lots"),
    "'age' is constant": log().assign(age=40),
    "'city' is constant": log().assign(city="Oslo"),
    "'income' is collinear with 'age'": log().assign(income=lambda frame: 3 * frame.age + 1990),
    "'arm', line 2002: this exceeds the limit of 2,000 arms": log(2500).assign(arm=range(2500)),
    "200 arms times 154 model columns is 30,800": log().assign(
        arm=np.arange(600) % 200, city=[f"u{row % 152}" for row in range(600)]
    ),
    "it holds ids, not arms": log(60).assign(arm=range(60)),
    "past the limit of 250 columns": log().assign(city=[f"u{row}" for row in range(600)]),
    "it holds ids, not categories": log(60).assign(city=[f"u{row}" for row in range(60)]),
    "each one had a missing value": log().assign(reward=None),
}


@pytest.mark.parametrize("message", BAD_LOGS)
def test_a_bad_log_is_refused_and_no_state_is_written(cli, tmp_path, message):
    arguments = [*flags(), "--propensity", "propensity", "--state", tmp_path / "state.json"]
    assert message in cli("fit", "-", *arguments, stdin=csv(BAD_LOGS[message])).refusal()
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--weight", "ipw"], "'ipw' needs a propensity column"),
        (["--weight", "sqrt-ipw"], "'sqrt-ipw' needs a propensity column"),
        (["--features", "incme"], "no column 'incme'. Did you mean 'income'?"),
        (["--features", "age,reward"], "cannot also have another role"),
        (["--features", ",".join(f"x{index}" for index in range(300))], "the limit is from 1 to 250"),
        (["--loss", "logistic"], "'reward', line 2"),
        (["--method", "sgd"], "diverged at line"),
        (["--level", "95"], "level must be a number in (0, 1)"),
        (["--plot", "forest.jpg"], "unknown picture format"),
        (["--state", "no/such/state.json"], "there is no folder"),
        (["--colour"], "unrecognized arguments"),
    ],
)
def test_bad_options(cli, arguments, message):
    assert message in cli("fit", "-", *flags(), *arguments, stdin=csv(log())).refusal()


def test_a_missing_file(cli):
    assert (
        cli("fit", "absent.csv", *flags()).refusal()
        == "banditsgd: error: absent.csv: No such file or directory"
    )


def test_empty_fields_warn_on_standard_error(cli):
    outcome = cli("fit", "-", *flags(), stdin=csv(with_field("age", None)))
    assert len(outcome.frame()) == 10
    assert "warning: left out 1 row with a missing value" in outcome.err


def test_two_days_through_a_state_equal_one_file_even_with_a_new_arm_and_level(cli, tmp_path):
    days = [log(7000), log(7000, seed=1, arms=("a", "b", "0 new")).replace("Lima", "Accra")]
    for day in days:
        continued = cli("fit", "-", *flags(), "--state", tmp_path / "state.json", stdin=csv(day))
    assert len(continued.frame()) == 18
    assert continued.out == cli("fit", "-", *flags(), stdin=csv(pd.concat(days))).out


@pytest.mark.parametrize(
    ("arguments", "frame", "message"),
    [
        (flags(["age"]), log(), "was saved with features"),
        ([*flags(), "--loss", "quantile"], log(), "was saved with loss 'linear'"),
        ([*flags(), "--no-intercept"], log(), "was saved with intercept"),
        (flags(reward="propensity"), log(), "was saved with reward"),
        (flags(), with_field("reward", "lots"), "line 9"),
    ],
)
def test_a_refused_run_leaves_the_state_whole(cli, tmp_path, arguments, frame, message):
    command = ["fit", "-", "--state", state := tmp_path / "state.json"]
    cli(*command, *flags(), stdin=csv(log()))
    before = state.read_bytes()
    assert message in cli(*command, *arguments, stdin=csv(frame)).refusal()
    assert state.read_bytes() == before


def test_numbers_may_be_declared_categories_and_a_plot_is_written(cli, tmp_path):
    frame = log().assign(city=lambda rows: rows.city.map({"Lima": 2, "Oslo": 10, "Zürich": 30}))
    outcome = cli(
        "fit", "-", *flags(), "--categorical", "city", "--plot", tmp_path / "f.png", stdin=csv(frame)
    )
    assert list(outcome.frame().term[3:5]) == ["city[10]", "city[30]"]
    assert (tmp_path / "f.png").read_bytes().startswith(b"\x89PNG")


def test_help_imports_nothing_slow():
    script = (
        "import sys; from banditsgd.cli.parser import build_parser; build_parser().format_help(); "
        "print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numpy", "numba", "pandas", "scipy", "pyarrow", "matplotlib"} & set(loaded)


def test_labels_print_in_an_ascii_locale(tmp_path):
    log().to_csv(path := tmp_path / "log.csv", index=False)
    command = [sys.executable, "-m", "banditsgd", "fit", path, *flags()]
    printed = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert "city[Zürich]" in printed.decode()


def test_an_accent_is_one_label_however_it_is_composed(cli):
    frame = log().rename(columns={"age": "âge"})
    text, arguments = frame.to_csv(index=False), ["fit", "-", *flags(["âge", "city"])]
    mixed = text.replace("ü", "u\u0308", 50).replace("â", "a\u0302")
    assert cli(*arguments, stdin=mixed.encode()) == cli(*arguments, stdin=text.encode())


def test_labels_that_differ_in_case_only_get_a_warning(cli):
    text = log().to_csv(index=False).replace("Oslo", "OSLO", 50).replace("\nb,", "\nB,", 99)
    warnings = cli("fit", "-", *flags(), stdin=text.encode()).err
    assert "arms 'B' and 'b' differ in letter case only" in warnings
    assert "in column 'city', the levels 'OSLO' and 'Oslo' differ" in warnings


def test_an_odd_field_far_into_a_file_loses_and_repeats_no_row(cli):
    frame = log(90_000).astype({"age": object})
    frame.loc[[70_000, 80_000], "age"] = "NA", -1234
    text = frame.to_csv(index=False).encode()
    lines = text.splitlines(keepends=True)
    expected = cli("fit", "-", *flags(), stdin=b"".join(lines[:70_001] + lines[70_002:])).out
    for compress in (bytes, partial(gzip.compress, compresslevel=1)):
        odd = cli("fit", "-", *flags(), stdin=compress(text))
        assert "left out 1 row " in odd.err
        assert odd.out == expected
        refusal = cli("fit", "-", *flags(), stdin=compress(text.replace(b",-1234,", b",old,"))).refusal()
        assert "column 'age', line 80002: 'old'" in refusal


def test_labels_that_look_like_numbers_keep_their_spelling(cli):
    frame = log(arms=("1.1", "1.10")).replace({"Lima": "007", "Oslo": "07", "Zürich": "7"})
    fit = cli("fit", "-", *flags(), "--categorical", "city", stdin=frame.to_csv(index=False).encode()).frame()
    assert set(fit.arm) == {"1.1", "1.10"}
    assert {"city[07]", "city[7]"} < set(fit.term)
