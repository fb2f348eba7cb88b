"""The R6A reader beside `gzip -dc | wc -l`, on synthetic lines of the real log's length. One core."""

import gzip
import sys
import tempfile
from functools import partial
from pathlib import Path

from timing import best_seconds, peak_megabytes, run

# isort: split
from workload import SETTINGS

from banditsgd.replication.replay.stand_in import write_stand_in

COLUMNS = {key: getattr(SETTINGS.yahoo_analysis, key) for key in ("articles", "features")}
READ = f"""
import sys
from banditsgd.data.readers.r6a import LineCounts, read_r6a
print(sum(1 for _ in read_r6a(sys.argv[1], counts=LineCounts(), **{COLUMNS})))
"""


def main(folder: Path) -> None:
    short, long = folder / "short.gz", folder / "long.gz"
    shape = {"lines": 8000, "pool": 22, "concentration": 0.25, "coefficients": [[-3.0, 0, 0, 0, 0]] * 2}
    write_stand_in(short, seed=0, **COLUMNS, **shape)
    text = gzip.decompress(short.read_bytes())
    short.write_bytes(gzip.compress(text, 6))
    long.write_bytes(short.read_bytes() * 10)
    ours, theirs = best_seconds(
        [
            partial(run, sys.executable, "-c", READ, long),
            partial(run, "sh", "-c", 'gzip -dc "$0" | wc -l', long),
        ],
        3,
    )
    lines = text.count(b"\n")
    print(f"{10 * lines:,} lines of {len(text) // lines:,} bytes")
    print(f"reader {ours:.2f} s, gzip -dc | wc -l {theirs:.2f} s: {ours / theirs:.2f} times as long")
    for path, count in ((short, lines), (long, 10 * lines)):
        print(f"{count:,} lines: {peak_megabytes(sys.executable, '-c', READ, path):.0f} MB at peak")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
