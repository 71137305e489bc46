"""Engineering notation, offsets and units."""

import re

import numpy as np
import pytest

from jaxcq import Circle, Material, PlaneWave, Region, Ricker, Time, plot
from jaxcq.plot._scales import MINUS, engineering

from ..helpers import PULSE, small_scene
from .measure import random_far_field, random_history, random_snapshots, random_traces, words

TIMES = "\N{MULTIPLICATION SIGN}"


def millimetre_scene(units):
    return small_scene(
        Region("$a_1$", Circle((0, 0), 2e-3), Material(2800, 1850)),
        background=Material(1500, 1000),
        sources=[PlaneWave((1, 0), Ricker(5e5, 5e-6))],
        receivers=[(5e-3, 0), (0, 4e-3)],
        time=Time(2e-5, 30),
        units=units,
    )


def all_words(scene):
    traces = random_traces(scene)
    traces *= 2.5e3 / np.abs(traces).max()
    figures = (
        plot.draw_scene(scene),
        plot.draw_traces(scene, traces, 0.99 * traces),
        plot.draw_snapshots(scene, random_snapshots(scene)),
        plot.draw_far_field(random_far_field(scene)),
        plot.draw_history(random_history(), scene.units),
    )
    return "\n".join(word for figure in figures for word in words(figure))


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (1.25e-5, "s", "12.5 µs"),
        (999.96, "Pa", "1 kPa"),
        (-0.5, "m", f"{MINUS}500 mm"),
        (0.0, "Hz", "0 Hz"),
        (1500, "m/s", "1500 m/s"),
        (3e-20, "Pa", f"30{TIMES}10⁻²¹ Pa"),
        (0.25, "", "0.25"),
        (2.5e4, "", f"25{TIMES}10³"),
    ],
)
def test_engineering_notation(value, unit, text):
    assert engineering(value, unit) == text


def test_si_units_label_every_picture():
    found = all_words(millimetre_scene("SI"))
    for label in ("x (mm)", "time (µs)", "2.5 kPa", "25 Pa", "$a_1$: 2800 m/s, 1850 kg/m³", "dB re 1 m", "25 kHz"):
        assert label in found
    assert re.search(r"total field \(.*Pa\)", found) and re.search(r"frequency \(.?Hz\)", found)


def test_without_units_none_is_named():
    found = all_words(millimetre_scene(None))
    assert f"x ({TIMES}10⁻³)" in found and f"time ({TIMES}10⁻⁶)" in found
    assert not re.search(r"Pa|Hz|kg/|\b[µmk]?[ms]\b", found)


def test_a_scene_far_from_the_origin_counts_from_an_offset():
    rod = Region("rod", Circle((5e5, 0), 1), Material(1.5))
    scene = small_scene(rod, sources=[PlaneWave((1, 0), PULSE)], receivers=[(5e5 + 2, 0)], units="SI")
    (axes,) = plot.draw_scene(scene).axes
    assert axes.get_xlabel() == f"x {MINUS} 500 km (m)"
    read = [float(label.get_text().replace(MINUS, "-")) for label in axes.get_xticklabels()]
    assert len(read) > 2 and np.add(read, 5e5) == pytest.approx(axes.get_xticks(), abs=1e-9)
