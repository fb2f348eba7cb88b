"""One random log, written in every container, gives one answer."""

import bz2
import gzip
import io
import lzma
import shutil
import tempfile
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from frames import FRAME_KINDS
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from banditsgd import compare
from banditsgd.cli import main

ARMS = [["a", "b"], ["none", "10% off", "a/b=c", "Zürich"], [0, 1, 2], [0.0, 0.1, 2.35], ["007", "7a"]]
LEVELS = [["web", "shop", "São Paulo"], ["x y", "1", "z", "w"]]
FORMATS = {
    "csv": lambda frame, path: frame.to_csv(path, index=False),
    "tsv": lambda frame, path: frame.to_csv(path, index=False, sep="\t", encoding="utf-16"),
    "jsonl": lambda frame, path: frame.to_json(path, orient="records", lines=True),
    "json": lambda frame, path: frame.to_json(path, orient="records"),
    "parquet": lambda frame, path: frame.to_parquet(path),
    "pq": lambda frame, path: narrow(frame).to_parquet(path),
    "dta": lambda frame, path: narrow(frame).to_stata(path, version=118, write_index=False),
    "xlsx": lambda frame, path: frame.to_excel(path, index=False),
}
COMPRESSIONS = [
    gzip.compress,
    bz2.compress,
    lzma.compress,
    lambda data: pa.compress(data, "zstd", asbytes=True),
]


def narrow(frame):
    """With categories for text, and single precision for arms that are fractions."""
    arm = np.float32 if frame.arm.dtype == float else "category"
    return frame.astype({"arm": arm, "place": "category"})


def random_log(random):
    rows = random.integers(150, 250)
    frame = pd.DataFrame(
        {
            "arm": random.choice(ARMS[random.integers(len(ARMS))], rows),
            "y": random.normal(0, 10.0 ** random.integers(4), rows).round(4),
            "x": random.normal(size=rows).round(2),
            "place": random.choice(LEVELS[random.integers(len(LEVELS))], rows),
            "user": random.integers(60, size=rows),
        }
    )
    frame.loc[random.random(rows) < 0.03, "y"] = np.nan
    return frame[random.permutation(frame.columns)]


def containers(frame, folder, random):
    """Yield a name and a log for each way of holding the frame's rows."""
    for suffix, write in FORMATS.items():
        write(frame, path := folder / f"log.{suffix}")
        yield suffix, path
    for number, pack in enumerate(COMPRESSIONS):
        content = (folder / f"log.{random.choice(list(FORMATS))}").read_bytes()
        cut = random.integers(1, len(content))
        (path := folder / f"streams{number}").write_bytes(pack(content[:cut]) + pack(content[cut:]))
        yield "two compressed streams", path
    for day, rows in zip((9, 10, 11), np.array_split(np.arange(len(frame)), 3), strict=True):
        (subfolder := folder / "days" / f"day{day}").mkdir(parents=True)
        suffix = random.choice(list(FORMATS))
        FORMATS[suffix](frame.iloc[rows], subfolder / f"log.{suffix}")
    yield "folder", folder / "days"
    yield (
        "archive",
        shutil.make_archive(folder / "days", random.choice(["zip", "tar", "xztar"]), folder / "days"),
    )
    (folder / "days/day10").symlink_to((folder / "days/day10").rename(folder / "moved"))
    yield "linked folder", folder / "days"
    frame.to_parquet(folder / "parts", partition_cols=[["arm"], ["place", "arm"]][random.integers(2)])
    yield "partitions", folder / "parts"
    yield "packed partitions", shutil.make_archive(folder / "parts", "gztar", folder / "parts")


def answer(log, **options):
    return compare(log, "arm", "y", cluster="user", **options).to_frame()


def coefficients(log):
    """What `fit` prints. Unlike the adjustment of `compare`, it does not depend on the order of the rows."""
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        status = main(["fit", str(log), "--arm=arm", "--reward=y", "--features=x,place", "--format=csv"])
    assert status == 0, err.getvalue()
    return pd.read_csv(io.StringIO(out.getvalue()), dtype={"arm": str})


def assert_same(found, expected, container):
    pd.testing.assert_frame_equal(found, expected, rtol=1e-7, obj=container)


@pytest.mark.filterwarnings("ignore::pandas.errors.ValueLabelTypeMismatch")
@pytest.mark.filterwarnings("ignore:.*effective sample size", "ignore:.*rows with a missing value")
@settings(max_examples=8, phases=[Phase.generate])
@given(st.integers(0, 2**32))
def test_every_file_and_folder_gives_the_answer_of_the_frame(seed):
    frame = random_log(random := np.random.default_rng(seed))
    expected = answer(frame)
    means = frame.groupby("arm").y.mean()
    assert sorted(expected.estimate[: len(means)]) == pytest.approx(sorted(means))
    with tempfile.TemporaryDirectory() as folder:
        frame.to_csv(clean := Path(folder) / "clean.csv", index=False)
        expected_coefficients = coefficients(clean)
        for container, log in containers(frame, Path(folder), random):
            assert_same(answer(log), expected, container)
            assert_same(coefficients(log), expected_coefficients, container)


@pytest.mark.filterwarnings("ignore:.*effective sample size", "ignore:.*rows with a missing value")
@pytest.mark.parametrize("kind", FRAME_KINDS)
@settings(max_examples=4, phases=[Phase.generate])
@given(st.integers(0, 2**32))
def test_every_kind_of_frame_gives_the_answer_of_pandas(kind, seed):
    frame = random_log(np.random.default_rng(seed))
    for held in (frame, narrow(frame)):
        found = answer(FRAME_KINDS[kind](held), features=["x", "place"])
        assert_same(found, answer(frame, features=["x", "place"]), kind)
