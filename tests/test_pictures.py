"""An Activity's plot, and the picture that a notebook shows."""

import re
import sys
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure

import vocalgate
from vocalgate import Activity

LABELS = Activity.from_segments([(1, 2), (5, 10)], 10)


def element(activity, tag):
    return ElementTree.fromstring(activity._repr_svg_()).find(f".//{{*}}{tag}")


def test_the_plot_shows_the_probability_and_each_segment():
    ax = Figure().add_subplot()
    assert LABELS.plot(ax) is ax and ax.get_xlim() == (0, 10)
    np.testing.assert_array_equal(ax.lines[0].get_data(), (LABELS.times, LABELS.probability))
    assert [tuple(path.get_extents().intervalx) for path in ax.collections[0].get_paths()] == [
        (1, 2),
        (5, 10),
    ]


def test_without_matplotlib_the_plot_says_what_to_install_and_the_notebook_still_has_a_picture(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ModuleNotFoundError, match="pip install matplotlib"):
        LABELS.plot()
    assert element(LABELS, "text").text == "2 vocal segments in 10.00 s (labels)"


def test_the_picture_puts_the_curve_and_the_segments_on_one_scale():
    spans = np.array(re.findall(r"M([\d.]+) 0h([\d.]+)", element(LABELS, "path").get("d")), float)
    np.testing.assert_allclose(spans / 72, [(1, 1), (5, 5)])
    heights = dict(point.split(",") for point in element(LABELS, "polyline").get("points").split())
    assert [float(heights[str(round(72 * time))]) for time in (0.5, 1.5, 3, 7)] == [80, 0, 80, 0]


def test_a_models_name_stays_text():
    name = '"><script>&\0'
    assert repr(name) in element(replace(LABELS, model=name), "text").text


def test_the_picture_of_hours_is_small():
    assert len(Activity.from_segments([(60, 7000)], 3 * 3600)._repr_svg_()) < 10_000


def test_an_empty_recording_has_both_pictures(level_model):
    empty = vocalgate.detect(np.zeros(0), 16_000, model=level_model)
    assert element(empty, "path").get("d") == "" and empty.plot(Figure().add_subplot()).get_xlim() == (0, 1)
