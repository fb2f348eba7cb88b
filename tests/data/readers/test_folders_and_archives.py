"""Folders, archives and compression."""

import bz2
import gzip
import io
import lzma
import os
import shutil
import tarfile
import zipfile
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pytest
from logs import csv, read, table

FRAME = table()


def zipped(*contents):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for number, content in enumerate(contents):
            archive.writestr(f"day{number}.csv", content)
    return packed.getvalue()


def tarred(content):
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w:gz") as archive:
        (member := tarfile.TarInfo("log.csv")).size = len(content)
        archive.addfile(member, io.BytesIO(content))
    return packed.getvalue()


def zstd(content):
    return pa.compress(content, "zstd", asbytes=True)


PACKERS = [gzip.compress, bz2.compress, lzma.compress, zstd, zipped, tarred]


@pytest.mark.parametrize("pack", PACKERS)
def test_any_packing_of_any_format(save, pack):
    for content in (csv(FRAME), FRAME.to_parquet(), csv(FRAME).decode().encode("utf-16")):
        read(save(pack(content))).assert_is(FRAME)
    with pytest.raises(ValueError, match=r"truncated|damaged|cannot be unpacked"):
        read(save(pack(csv(FRAME))[:-40]))


@pytest.mark.parametrize("pack", [gzip.compress, zipped])
def test_unpacking_has_a_limit(save, monkeypatch, pack):
    monkeypatch.setattr("banditsgd.data.readers.log_file.MAX_UNPACKED_BYTES", 1 << 20)
    with pytest.raises(ValueError, match="limit on unpacked size"):
        read(save(pack(b"arm,y,x" + b"\n" * (6 << 20))))


def test_archives_inside_archives_have_a_limit(save):
    with pytest.raises(ValueError, match="limit of 4 archives"):
        read(save(zipped(zipped(zipped(zipped(zipped(csv(FRAME))))))))


def test_a_folder_is_read_in_order_whatever_each_file_is_like(save, tmp_path):
    save(csv(FRAME[:60]), "days/day9.csv")
    save(gzip.compress(csv(FRAME[60:120][["x", "y", "arm"]], sep=";")), "days/day10.csv.gz")
    save(zipped(csv(FRAME[120:150]), csv(FRAME[150:])), "days/day11.zip")
    save("", "days/day12.csv")
    for name in (".DS_Store", "plot.png", "_SUCCESS"):
        save("other", f"days/{name}")
    save('{"format": "banditsgd-state"}', "days/state.json")
    found = read(tmp_path / "days")
    found.assert_is(FRAME)
    assert "day12.csv is empty" in found.said
    assert "plot.png: not named like a log" in found.said


def test_a_text_feature_keeps_its_spelling_in_a_later_file(save):
    found = read(save("arm,y,x\na,1,web\n", "one"), save("arm,y,x\na,2,007\n", "two"))
    assert found.frame.x.tolist() == ["web", "007"]


def test_errors_name_the_file(save):
    with pytest.raises(ValueError, match=r"column 'x', line 2 of .*two: 'old'"):
        read(save(csv(FRAME), "one"), save("arm,y,x\na,1,old\n", "two"))
    with pytest.raises(ValueError, match="two, line 1, has no column 'x'"):
        read(save(csv(FRAME), "one"), save("arm,y\na,1\n", "two"))


HALVES = csv(FRAME[:100]), csv(FRAME[100:], header=False)


@pytest.mark.parametrize("padding", [0, 4, 1 << 17])
@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_streams_with_padding_between_are_all_read(save, pack, padding):
    read(save(b"".join(pack(half) + bytes(padding) for half in HALVES))).assert_is(FRAME)


def test_xz_padding_comes_in_fours(save):
    with pytest.raises(ValueError, match=r"damaged xz archive .*multiple of 4"):
        read(save(bytes(3).join(map(lzma.compress, HALVES))))


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zstd])
@pytest.mark.parametrize("damage", [lambda packed: b"X" + packed[1:], lambda packed: packed[:3]])
def test_a_later_stream_that_is_damaged_at_its_start_is_an_error(save, pack, damage):
    first, second = map(pack, HALVES)
    with pytest.raises(ValueError, match=r"log is a (damaged|truncated)"):
        read(save(first + damage(second)))


@pytest.fixture
def days(save, tmp_path):
    save(csv(FRAME[:100]), "days/day1.csv")
    save(csv(FRAME[100:]), "elsewhere/day2.csv")
    return tmp_path / "days"


def test_a_linked_folder_is_read_once_and_a_loop_ends(days):
    for name, target in (("later", "../elsewhere"), ("latest", "../elsewhere"), ("same", "."), ("up", "..")):
        (days / name).symlink_to(target)
    found = read(days)
    found.assert_is(FRAME)
    assert found.log.account.files == 2
    assert "up: a link to a folder above" in found.said


@pytest.mark.parametrize("target", ["gone", "day2"])
def test_a_broken_link_is_an_error(days, target):
    (days / "day2").symlink_to(target)
    with pytest.raises(ValueError, match=f"day2 is a broken link to {target}"):
        read(days)


def test_an_unreadable_folder_is_an_error(days, monkeypatch):
    def iterdir(folder, real=Path.iterdir):  # permissions would not stop root
        if folder.name == "june":
            raise PermissionError(13, "Permission denied")
        return real(folder)

    (days / "june").mkdir()
    monkeypatch.setattr(Path, "iterdir", iterdir)
    with pytest.raises(ValueError, match=r"june cannot be read \(Permission denied\)"):
        read(days)


def test_markers_are_no_logs_and_whatever_else_is_skipped_is_named(days, save):
    for name in ("_SUCCESS", "_committed_42", "_started_42", "_common_metadata", "_manifest.json", "_DONE"):
        save('{"added": ["part-0"]}', f"days/{name}")
    save(csv(FRAME[100:]), "days/_late.csv")
    os.mkfifo(days / "pipe")
    found = read(days)
    assert found.log.account.rows == 200
    assert found.log.warnings == [
        f"did not read {days}/_DONE, {days}/_manifest.json: not named like a log",
        f"did not read {days}/pipe: not a regular file",
    ]


@pytest.mark.parametrize(
    ("record", "kind"),
    [("_delta_log/0.json", "Delta"), ("metadata/v1.metadata.json", "Iceberg"), (".hoodie/1.commit", "Hudi")],
)
def test_a_table_that_keeps_stale_files_is_refused_by_name(save, tmp_path, record, kind):
    save("{}", f"lake/sales/{record}")
    file = save(FRAME.to_parquet(), "lake/sales/data/day=1/part-0.parquet")
    archives = [shutil.make_archive(tmp_path / "all", form, tmp_path / "lake") for form in ("zip", "gztar")]
    for location in (*file.parents[:4], *archives):
        with pytest.raises(ValueError, match=f"{kind} table"):
            read(location)
    assert f"{kind} table, and was read as it is" in read(file).said


def test_a_tar_archive_loses_no_member_in_silence(days, save, tmp_path):
    save(csv(FRAME[100:]), "days/day2.csv")
    (days / "day3.csv").symlink_to("../elsewhere/day2.csv")
    whole = Path(shutil.make_archive(tmp_path / "all", "tar", days)).read_bytes()
    found = read(save(whole))
    found.assert_is(FRAME)
    assert "day3.csv: a link inside an archive" in found.said
    with tarfile.open(tmp_path / "all.tar") as archive:
        second = archive.getmember("./day2.csv").offset
    assert "the archive may be truncated" in read(save(whole[:second])).said
    for damaged in (whole[:second] + b"X" + whole[second + 1 :], whole[: second + 99], whole + whole):
        with pytest.raises(ValueError, match="cannot be unpacked as a tar archive"):
            read(save(damaged))


@pytest.mark.parametrize("name", ["_started_2024.csv", "_temporary_export.csv", "_late_metadata.csv"])
def test_a_log_whose_name_starts_like_a_marker_is_read(days, save, name):
    save(csv(FRAME[100:]), f"days/{name}")
    assert read(days).log.account.rows == 200


def test_zip_archives_that_are_joined_end_to_end_are_refused(days, save, tmp_path):
    archive = Path(shutil.make_archive(tmp_path / "all", "zip", days)).read_bytes()
    with pytest.raises(ValueError, match="joined end to end"):
        read(save(archive + archive))


def test_a_csv_with_the_letters_of_tar_s_signature_is_a_csv(save):
    content = b"arm,y,x\n".ljust(256, b"\n") + b"mustard,1,2\n"
    assert content[257:262] == b"ustar"
    assert read(save(content)).frame.arm.tolist() == ["mustard"]


@pytest.mark.parametrize("container", ["folder", "zip", "tar"])
def test_parquet_files_are_read_whatever_their_names_but_backups_are_not(tmp_path, container):
    names = ["0.parq", "1.c000", "2.parquet.gzip", "3.c000.snappy", "4.pqt", "5.parquet.bak"]
    (folder := tmp_path / "log").mkdir()
    for seed, name in enumerate(names):
        table(seed=seed).to_parquet(folder / name)
    found = read(folder if container == "folder" else shutil.make_archive(folder, container, folder))
    found.assert_is(pd.concat([table(seed=seed) for seed in range(5)]))
    assert "5.parquet.bak: not named like a log" in found.said


def test_a_zip_with_backslashes_keeps_its_partition_column(tmp_path):
    frame = table().sort_values("arm", kind="stable")
    with zipfile.ZipFile(path := tmp_path / "log.zip", "w") as archive:
        for arm, rows in frame.groupby("arm"):
            archive.writestr(f"log\\arm={arm}\\", b"")
            archive.writestr(f"log\\arm={arm}\\_SUCCESS", b"done")
            archive.writestr(
                f"log\\arm={arm}\\part-0.parquet", rows.drop(columns="arm").to_parquet(index=False)
            )
    found = read(path)
    found.assert_is(frame)
    assert not found.log.warnings
