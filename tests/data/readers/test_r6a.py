"""Every line here is made up, in the R6A format."""

import gzip
import io
import tarfile
import zipfile

import numpy as np
import pytest
import statsmodels.api as sm

from banditsgd.data.readers.r6a import LineCounts, read_r6a, timestamp_notice
from banditsgd.replication.replay.logs import analyse_yahoo, extract_yahoo
from banditsgd.replication.replay.stand_in import write_stand_in

ARTICLES, FEATURES = [109520, 109510], [3, 4, 5, 6]
HOUR, MAY_1 = 3600, 1_241_161_200  # midnight in California


def line(shown, click=0, time=MAY_1):
    block = "2:0.100000 3:0.200000 4:0.300000 5:0.150000 6:0.250000 1:1.000000"
    return f"{time} {shown} {click} |user {block} |109510 {block} |109528 7:1.000000 |109520 {block}\n"


GOOD = line(109510, 1) + line(42) + line(109520)


def day(number):
    """A day of May 2009, with as many pairs of lines as its number."""
    start = MAY_1 + 24 * HOUR * (number - 1)
    return ((line(109510, time=start) + line(109520, time=start + 23 * HOUR)) * number).encode()


def tar(members, mode="w"):
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode=mode) as archive:
        for name, content in members.items():
            (member := tarfile.TarInfo(name)).size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return packed.getvalue()


def zipped(members):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def read(tmp_path, content):
    (path := tmp_path / "log").write_bytes(content)
    return list(read_r6a(str(path), ARTICLES, FEATURES, counts := LineCounts())), counts


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda raw: raw.replace(b"\n", b"\r\n"), bytes.strip])
def test_reads_the_two_articles_lines(tmp_path, pack):
    rows, counts = read(tmp_path, pack(GOOD.encode() * 4000))
    assert rows == [[1, 1, 0.2, 0.3, 0.15, 0.25], [0, 0, 0.2, 0.3, 0.15, 0.25]] * 4000
    assert (counts.lines, counts.unreadable) == (12_000, 0)


def test_unreadable_lines_are_counted_from_the_first(tmp_path):
    bad = ["noise\n", line(109510, 7), line(109510).replace("4:0.3", "4:..3", 1), line(109510)[:40]]
    rows, counts = read(tmp_path, (GOOD + "".join(bad)).encode())
    assert len(rows) == 2
    assert "4 could not be read, the first at line 4." in counts.describe()


@pytest.mark.parametrize(
    ("content", "sign"),
    [
        (GOOD + line(42)[:-20], "line 4 is cut off by the end of the file"),
        (GOOD + line(42).rpartition(" |")[0], "line 4 is cut off by the end of the file"),
        (GOOD + line(42)[:150] + "\0" * 4096 + line(42)[200:] + GOOD, "line 4 holds zero bytes"),
        (GOOD + "\0" * (3 << 20), "line 4 holds zero bytes"),
        (GOOD + line(42)[:150] + GOOD, "line 4 runs into another"),
    ],
    ids=["cut in a block", "cut between blocks", "zeros inside", "zeros at the end", "joined"],
)
def test_lost_lines_are_reported(tmp_path, content, sign):
    _, counts = read(tmp_path, content.encode())
    assert counts.describe().endswith(
        f"1 could not be read, the first at line 4. An unknown number of lines is missing: {sign}."
    )


@pytest.mark.parametrize("archive", [tar, lambda members: tar(members, "w:gz"), zipped])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("name", ["R6/clicks.2009050{}", "day{}"])
def test_the_papers_day_is_taken_from_an_archive(tmp_path, archive, pack, name):
    days = {name.format(number): pack(day(number)) for number in (2, 1, 3)}
    rows, counts = read(tmp_path, archive({"README.txt": b"Ten days.", "._20090501": b"\0\5"} | days))
    assert (len(rows), counts.lines, counts.unreadable) == (2, 2, 0)


def test_a_members_name_decides_between_equal_timestamps(tmp_path):
    rows, _ = read(tmp_path, tar({"20090502": day(1) * 5, "20090501": day(1)}))
    assert len(rows) == 2


@pytest.mark.parametrize(
    ("content", "notice"),
    [
        (day(2), "from 2009-05-02 07:00 to 2009-05-03 06:00 UTC, so this is not the paper's day"),
        (tar({"day": day(2)}), "not the paper's day"),
        (gzip.compress(day(1)) + gzip.compress(day(2)), "not the paper's day"),
        (GOOD.encode(), "only part of 1 May 2009"),
    ],
    ids=["another day", "alone in an archive", "two days joined", "part of the day"],
)
def test_other_timestamps_are_reported(tmp_path, content, notice):
    (path := tmp_path / "log").write_bytes(content)
    assert notice in extract_yahoo(str(path), ARTICLES, FEATURES).dates


def test_the_whole_day_needs_no_notice():
    assert timestamp_notice(MAY_1 - 300, MAY_1 + 24 * HOUR) == ""


def test_the_captions_of_a_real_log_get_both_notices_and_the_stand_ins_get_none(tmp_path):
    truth, path = [[-1.0, 0, 0, 0, 0]] * 2, tmp_path / "log"
    shape = {"lines": 300, "articles": ARTICLES, "features": FEATURES, "concentration": 1, "pool": 3}
    write_stand_in(path, coefficients=truth, seed=0, **shape)
    options = {"epsilon": 0.2, "eta": 1, "seed": 0, "level": 0.95}
    clicks = extract_yahoo(str(path), ARTICLES, FEATURES)
    assert analyse_yahoo(clicks, truth=truth, **options).origin.endswith(f"Yahoo log. {clicks.lines}")
    path.write_bytes(gzip.decompress(path.read_bytes())[:-20])
    with pytest.warns(UserWarning, match="cut off"):
        clicks = extract_yahoo(str(path), ARTICLES, FEATURES)
    origin = analyse_yahoo(clicks, truth=None, **options).origin
    assert "only part of 1 May 2009" in origin
    assert "lines is missing" in origin


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (gzip.compress(GOOD.encode() * 100)[:-12], "truncated gzip archive"),
        (b"1000 id-7 0 |user 1 9 11 |id-7 |id-8\n", "line 1: this is the R6B set"),
        ((line(109510) + line(42)).encode(), "never shows article 109520"),
        (b"arm,reward\n0,1\n", "not an R6A log"),
        (b"", "empty"),
        (gzip.compress(gzip.compress(day(1))), "compressed twice"),
        (tar({"a": day(2), "b": day(3)}), "no log of 1 May 2009, only a, b"),
        (tar({"a": day(1), "b": day(1)}), r"several logs of 1 May 2009 \(a, b\)"),
        (tar({"README": b"Ten days."}), "holds no R6A log"),
        (tar({"a": day(1) * 999})[:99_999], "cannot be read as an archive"),
        (tar({"a": day(1)}, "w:gz")[:-8] + bytes(8), "CRC check failed"),
        (tar({"a": gzip.compress(day(1))[:-12]}), "log/a is a truncated gzip archive"),
    ],
    ids=lambda value: value if isinstance(value, str) else "file",
)
def test_refusals_name_the_cause(tmp_path, content, cause):
    with pytest.raises(ValueError, match=cause):
        read(tmp_path, content)


def test_the_stand_in_goes_through_the_reader_and_has_its_coefficients(tmp_path):
    truth, path = [[-2.0, 1, 0, -1, 0.5], [-1.0, 0, 1, 0, -0.5]], tmp_path / "stand-in.gz"
    shape = {"lines": 30_000, "articles": ARTICLES, "features": FEATURES, "concentration": 0.25, "pool": 3}
    write_stand_in(path, coefficients=truth, seed=0, **shape)
    rows, counts = read(tmp_path, path.read_bytes())
    assert (len(rows), counts.unreadable) == (30_000, 0)
    assert counts.lines == pytest.approx(45_000, rel=0.02)
    for arm in (0, 1):
        shown = np.array([row for row in rows if row[0] == arm])
        fit = sm.Logit(shown[:, 1], sm.add_constant(shown[:, 2:])).fit(disp=0)
        assert (np.abs(fit.params - truth[arm]) < 4 * fit.bse).all()
