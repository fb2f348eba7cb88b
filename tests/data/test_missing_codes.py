"""Numbers that stand for a missing value, and a file that has no header."""

from functools import reduce

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from banditsgd import compare
from banditsgd.data.missing_codes import ColumnRange

AGES = list(range(18, 90))


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        ([*AGES, -999, -999], "-999 in 2 rows"),
        ([*AGES, 998, 999, np.nan], "998 or 999 in 2 rows"),
        ([1, 2, 5, 99], "99 in 1 row"),
        ([0, 250_000, -9], "-9 in 1 row"),
        ([-3.5, 20, 9999.9], "9999.9 in 1 row"),
        ([*AGES, 99], None),
        ([-500, 700, -999], None),
        ([0, 99], None),
        ([np.nan], None),
    ],
)
def test_a_code_far_outside_the_other_values_is_named(values, codes):
    warning = ColumnRange.of(np.array(values, float)).warning("x")
    assert warning is None if codes is None else codes in warning


@given(st.lists(st.lists(st.sampled_from([-999, -9, 0, 3, 77, 99, 120, 999, np.nan])), min_size=1))
def test_the_batches_do_not_matter(batches):
    joined = reduce(
        ColumnRange.joined, (ColumnRange.of(np.array(one, float)) for one in batches), ColumnRange()
    )
    assert joined == ColumnRange.of(np.concatenate(batches))


def test_the_warning_is_kept_in_the_state_and_its_advice_gives_the_right_slope(cli, tmp_path):
    random = np.random.default_rng(0)
    age, is_known = random.integers(18, 90, 4000), random.random(4000) < 0.6
    y = np.where(is_known, 0.7 - 0.003 * age, 0.44) + 0.05 * random.normal(size=4000)
    log = pd.DataFrame({"arm": random.integers(2, size=4000), "age": np.where(is_known, age, -999), "y": y})
    log.to_csv(path := tmp_path / "log.csv", index=False)
    fit = ["fit", path, "--arm", "arm", "--reward", "y", "--features", "age"]
    assert "use --missing=-999" in cli(*fit, "--state", state := tmp_path / "state.json").err
    assert "use --missing=-999" in cli("show", state).err
    right = cli(*fit, "--missing=-999", "--format", "csv")
    assert "use --missing" not in right.err
    assert right.frame().query("term == 'age'").estimate.tolist() == pytest.approx([-0.003] * 2, rel=0.1)
    with pytest.warns(UserWarning, match="replace it with NaN"):
        compare(log, "arm", "y", ["age"])


@pytest.mark.parametrize("line", ["a,-0.6", "a;1,5", "a,yes", "2024-01-31 10:00,a"])
def test_a_file_with_no_header_is_told_so(cli, tmp_path, line):
    (path := tmp_path / "log.csv").write_text(f"{line}\n" * 3)
    assert "may have no header" in cli("compare", path, "--arm", "arm", "--reward", "y").refusal()
