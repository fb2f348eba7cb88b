import errno
import os
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

from banditsgd.support.files import write_text
from banditsgd.support.latex import escape_latex
from banditsgd.support.sources import reached_modules
from banditsgd.support.style import save_figure
from banditsgd.support.text import printable, to_columns, to_csv, to_markdown


def test_a_full_disk_leaves_the_old_file_and_no_litter(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    write_text(path := tmp_path / "state.json", "old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"No space.*state\.json"):
        write_text(path, "new")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("state.json", "old")]


def test_a_spreadsheet_gets_no_formula_and_numbers_stay_numbers():
    assert to_csv([{"a": "=1+1", "b": "@x", "c": -1.5, "d": "-1"}]) == "a,b,c,d\n'=1+1,'@x,-1.5,-1\n"


def test_a_wide_character_takes_two_places_in_a_table():
    lines = to_columns(["組", "n"], [["東京", 1], ["abcde", 10]], 1).splitlines()
    assert lines == ["組      n", "---------", "東京    1", "abcde  10"]


@given(st.text("\\{}$&%#_^~|<>`*[]\n\x1b a"))
def test_text_stays_text(text):
    assert not re.search(
        r"[\\$&%#_^~]", re.sub(r"\\((text[a-z]+|allowbreak|`)\{\}|[{}$&%#_])", "", escape_latex(text))
    )
    cell = to_markdown(["name"], [[text]]).splitlines()[2][2:-2]
    assert re.sub(r"\\(.)", r"\1", cell) == printable(text)
    assert not re.search(r"[|<`*\[]", re.sub(r"\\.", "", cell))


def test_a_simulation_depends_on_the_formulas_and_not_on_the_plots():
    reached = {name.rpartition(".")[2] for name in reached_modules("banditsgd.simulation.runner")}
    assert {"advance", "losses", "policies", "elementary"} <= reached
    assert not {"style", "text", "measures"} & reached


def test_rounding_noise_in_a_layout_changes_no_byte(tmp_path):
    for name, noise in (("low.pdf", -1e-12), ("high.pdf", 1e-12)):
        figure = Figure(layout="constrained")
        figure.get_layout_engine().set(rect=(0, 0.1 + noise, 1, 0.8))
        figure.subplots().plot([0, 1])
        save_figure(figure, tmp_path / name)
    assert (tmp_path / "low.pdf").read_bytes() == (tmp_path / "high.pdf").read_bytes()


@pytest.mark.parametrize("target", ["no folder/state.json", "a folder"])
def test_a_failed_write_ends_its_message_with_the_path(tmp_path, target):
    (tmp_path / "a folder").mkdir()
    with pytest.raises(OSError, match=rf"^[^>]*: '{re.escape(str(tmp_path / target))}'$"):
        write_text(tmp_path / target, "new")


def test_a_saved_figure_still_lays_itself_out_and_saves_the_same_again(tmp_path):
    figure = Figure(layout="constrained")
    axes = figure.subplots()
    save_figure(figure, tmp_path / "a.svg", tmp_path / "a.pdf")
    save_figure(figure, tmp_path / "b.pdf")
    assert (tmp_path / "a.pdf").read_bytes() == (tmp_path / "b.pdf").read_bytes()
    axes.set_ylabel("a label\nof\nmany\nlines")
    figure.draw_without_rendering()
    assert 0 < axes.yaxis.label.get_window_extent().x0 < 10
