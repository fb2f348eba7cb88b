import hashlib
import shutil
import uuid

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from logs import csv, read, table
from pyarrow import parquet

from banditsgd import compare

FRAME = table(60)


def test_structs_have_dotted_names(tmp_path):
    users = [None, *({"id": 1, "x": x} for x in FRAME.x[1:])]
    parquet.write_table(pa.table({"arm": FRAME.arm, "y": FRAME.y, "user": users}), tmp_path / "log")
    found = read(tmp_path / "log", features=["user.x"])
    found.assert_is(FRAME[1:].rename(columns={"x": "user.x"}))
    assert found.losses.by_column == {"user.x": 1}


@pytest.mark.parametrize("codes", [["01067", "10115", "80331"], [1067, 10115, 80331]], ids=["text", "whole"])
@pytest.mark.parametrize("record", ["pandas", "arrow"])
def test_a_category_of_digits_has_levels(tmp_path, codes, record):
    frame = FRAME.assign(x=pd.Categorical(codes * 20))
    arrow = pa.table(frame).replace_schema_metadata()
    with parquet.ParquetWriter(tmp_path / "log", arrow.schema, store_schema=record == "arrow") as writer:
        writer.write_table(arrow)
        if record == "pandas":
            writer.add_key_value_metadata(pa.table(frame).schema.metadata)
    read(tmp_path / "log").assert_is(frame.astype({"x": str}))


def test_a_csv_that_starts_like_parquet_is_a_csv(save):
    read(save(csv(FRAME.assign(PAR1=1)[["PAR1", "arm", "y", "x"]]))).assert_is(FRAME)


@pytest.mark.parametrize("options", [{}, {"row_group_size": 7, "write_page_index": True}])
def test_files_that_are_joined_end_to_end_are_refused(save, options):
    frame = FRAME.assign(arm="PAR1PAR1")
    days = [day.to_parquet(compression=None, index=False, **options) for day in (frame[:30], frame[30:])]
    read(save(days[0])).assert_is(frame[:30])
    with pytest.raises(ValueError, match="joined end to end"):
        read(save(b"".join(days)))


def test_partitions_by_arm_get_their_note_when_the_files_hold_the_arm_too(save, tmp_path):
    for arm, rows in FRAME.groupby("arm"):
        save(rows.to_parquet(), f"log/arm={arm}/0.parquet")
    assert "not in time order" in read(tmp_path / "log").said


def by_row(frame):
    return frame.sort_values(["y", "arm", "x"], ignore_index=True)


def test_folders_give_the_columns_that_the_files_lack(tmp_path):
    frame = FRAME.assign(arm=["10% off/a=b", "007", "Zürich"] * 20, x=[1.125, 1250.0] * 30)
    frame.loc[:4, "x"] = None
    parquet.write_to_dataset(pa.table(frame), tmp_path / "log", partition_cols=["arm", "x"])
    shutil.make_archive(tmp_path / "log", "zip", tmp_path / "log")
    for paths in ([tmp_path / "log"], [tmp_path / "log.zip"], sorted(tmp_path.glob("log/*/*/*.parquet"))):
        found = read(*paths)
        assert by_row(found.frame).to_dict("list") == by_row(frame.dropna()).to_dict("list")
        assert found.losses.by_column == {"x": 5}
        assert found.said.count("not in time order") == 1


@pytest.mark.parametrize(
    "levels", [["1", "web"], pd.Categorical(["01067", "10115"])], ids=["text", "category"]
)
def test_a_partition_that_is_no_number_throughout_has_levels(tmp_path, levels):
    frame = FRAME.assign(x=np.repeat(levels, 30))
    frame.to_parquet(tmp_path / "log", partition_cols=["x"])
    read(tmp_path / "log").assert_is(frame)


def test_folders_may_give_every_column(tmp_path):
    frame = FRAME.assign(y=(FRAME.y > 0).astype(float))
    frame.to_parquet(tmp_path / "log", partition_cols=["arm", "y"])
    read(tmp_path / "log", features=[]).assert_is(frame.sort_values(["arm", "y"]))


def test_a_file_s_own_column_wins_and_only_parquet_takes_one_from_a_folder(save):
    read(save(FRAME.to_parquet(), "arm=test/log")).assert_is(FRAME)
    with pytest.raises(ValueError, match="Only a Parquet file can take one from its folder's name"):
        read(save(csv(FRAME[["y", "x"]]), "arm=a/log.csv"))


IDS = [hashlib.md5(bytes([user])).digest() for user in range(30)]


@pytest.mark.filterwarnings("ignore:.*effective sample size")
@pytest.mark.parametrize(
    "ids",
    [
        pa.array(IDS, pa.binary(16)),
        pa.array(IDS, pa.binary()),
        pa.array(IDS, pa.uuid()),
        pa.array([hashlib.sha256(user).digest() for user in IDS]),
        pa.array([user.to_bytes(16) for user in range(30)]),
    ],
    ids=["fixed", "variable", "uuid", "hash", "counter"],
)
def test_binary_ids_are_clusters(tmp_path, ids):
    users = np.arange(60) % 30
    expected = compare(FRAME.assign(user=users), "arm", "y", cluster="user").to_frame()
    parquet.write_table(arrow := pa.table(FRAME).append_column("user", ids.take(users)), tmp_path / "log")
    for log in (tmp_path / "log", arrow.to_pandas()):
        pd.testing.assert_frame_equal(compare(log, "arm", "y", cluster="user").to_frame(), expected)


def test_a_uuid_is_the_same_label_as_its_text(tmp_path):
    parquet.write_table(
        pa.table(FRAME[:30].to_dict("list") | {"x": pa.array(IDS, pa.uuid())}), tmp_path / "log"
    )
    assert read(tmp_path / "log").frame.x.tolist() == [str(uuid.UUID(bytes=user)) for user in IDS]
