"""The report as a browser shows it, and a user's own log in it."""

import html
import json
import os
import re
import shutil
import subprocess

import pandas as pd
import pytest
from checkout import AWKWARD
from small_run import PLAN

# Chrome comes first: Ubuntu lets its sandbox start, and refuses that of a Chromium that is no snap.
BROWSER = next(filter(None, map(shutil.which, ("google-chrome", "chromium", "chromium-browser"))), None)
# A headless window cannot be as narrow as a phone, so the page is measured inside a frame.
PROBE = """<!doctype html><pre></pre>
<iframe src="{page}" style="width: {width}px; border: 0"></iframe><script>
onload = () => {{
  const page = frames[0].document;
  page.querySelectorAll("details").forEach(details => details.open = true);
  document.querySelector("pre").textContent = JSON.stringify({{
    width: frames[0].innerWidth,
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    images: [...page.images].map(image => image.naturalWidth),
    first: page.querySelector("#verdict").getBoundingClientRect().top,
  }});
}};
</script>"""


def page_of(checkout):
    return (checkout.figures / "index.html").read_text(encoding="utf-8")


def test_every_link_resolves_on_disk_and_nothing_needs_a_network(finished):
    page = page_of(finished)
    targets = set(re.findall(r'(?:href|src)="([^"]*)"', page)) - {"data:,"}
    assert len(targets) > 90
    for target in targets:
        assert f'id="{target[1:]}"' in page if target[0] == "#" else (finished.figures / target).is_file()
    assert not re.search(r"https?:|<script|@import", page)


def browse(page, folder, option):
    flags = ["--headless", "--disable-gpu", "--no-first-run", "--allow-file-access-from-files", option]
    flags += ["--disable-quic", "--disable-background-networking", "--disable-component-update"]
    flags += ["--disable-sync", f"--user-data-dir={folder / 'profile'}"]
    flags += ["--no-sandbox"] if os.geteuid() == 0 else []
    return subprocess.run([BROWSER, *flags, page.as_uri()], capture_output=True, text=True, timeout=120)


def test_no_number_on_the_page_has_an_exponent(finished):
    assert re.findall(r".{20}\de[+-]\d.{10}", page_of(finished)) == []


@pytest.mark.skipif(not (BROWSER and shutil.which("pdftotext")), reason="needs Chromium and pdftotext")
def test_in_print_it_has_each_exhibit_and_the_papers_tables_but_not_the_long_ones(finished, tmp_path):
    browse(finished.figures / "index.html", tmp_path, f"--print-to-pdf={tmp_path / 'page.pdf'}")
    text = " ".join(
        subprocess.check_output(["pdftotext", "-raw", tmp_path / "page.pdf", "-"], text=True).split()
    )
    assert [name for name in PLAN.exhibits if f"target {name}" not in text.replace("- ", "-")] == []
    assert "0.206" in text  # published in Table B.4
    assert "arm=0" not in text  # as the appendix names a cell


def test_each_rebuild_command_names_a_target(finished, fresh):
    targets = re.findall(r"\./run (\w\S+) --config scale=smoke", page_of(finished))
    assert set(targets) >= PLAN.exhibits.keys() - {"overview"}
    assert set(targets) <= fresh.planned(*targets).keys()


@pytest.mark.skipif(BROWSER is None, reason="no Chromium is installed")
@pytest.mark.parametrize("width", [1280, 360])
def test_in_a_browser_images_load_and_nothing_overflows(finished, tmp_path, width):
    probe = tmp_path / "probe.html"
    probe.write_text(PROBE.format(page=(finished.figures / "index.html").as_uri(), width=width))
    browsed = browse(probe, tmp_path, "--dump-dom")
    assert "<pre>" in browsed.stdout, browsed.stderr
    seen = json.loads(re.search(r"<pre>(.*?)</pre>", browsed.stdout)[1])
    assert (seen["width"], seen["overflow"]) == (width, 0)
    assert len(seen["images"]) >= sum("png" in files for files in PLAN.exhibits.values()) >= 24
    assert min(seen["images"]) > 500
    assert seen["first"] < 400


def test_a_users_log_takes_a_few_lines_of_config_and_its_text_stays_text(variant):
    table = pd.read_csv(variant.figures / "log-mine-table.csv")
    assert set(table.arm) == {"'" + AWKWARD, "plain"}
    assert table.offline_se.notna().all()
    page = page_of(variant)
    assert html.escape(AWKWARD) in page
    assert "<script>" not in page
    assert r"\cite{x}" in page
    assert 'src="log-mine-forest.png"' in page
    assert r"50\% of \$x\_1\$ \& " in (variant.figures / "log-mine-table.tex").read_text(encoding="utf-8")
