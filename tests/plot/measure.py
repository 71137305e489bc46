"""Measurements of what a figure really draws, and made-up scenes to draw."""

import io
from itertools import combinations
from unittest import mock

import numpy as np
from matplotlib.text import Text
from PIL import Image

import jaxcq
from jaxcq import Box, Circle, Material, PlaneWave, PointSource, Receivers, Region, Ricker, Sphere, Time
from jaxcq.plot import save_figure
from jaxcq.scene import Snapshots


def rendered(figure):
    """The saved picture, and each text in it with its box in pixels."""
    texts, draw = [], Text.draw

    def record(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text():
            texts.append((text.get_text(), Text.get_window_extent(text, renderer)))

    file = io.BytesIO()
    with mock.patch.object(Text, "draw", record):
        save_figure(figure, file)
    return Image.open(file).convert("RGB"), texts


def words(figure):
    return [text for text, _ in rendered(figure)[1]]


def faults(figure):
    """The texts that overprint each other or leave the page."""
    picture, texts = rendered(figure)
    assert texts
    overprinted = [(a, b) for (a, first), (b, second) in combinations(texts, 2) if first.overlaps(second)]
    return overprinted + [text for text, box in texts if box.min.min() < 0 or np.any(box.max > picture.size)]


def colour_bars(figure):
    return [axes.get_ylabel() for axes in figure.axes if axes.get_label() == "colour bar"]


def random_scene(seed, dimension):
    """Of any size, shape and distance from the origin, with crowded receivers and awkward names."""
    random = np.random.default_rng(seed)
    size = 10 ** random.uniform(-6, 5)
    origin = size * random.choice([0, 0, 40, -3e4], dimension)

    def place(*offset):
        return tuple(origin + size * np.array(offset[:dimension]))

    def name(stem, k):
        return f"{random.choice([stem, 'W' * 40, '$x^$ _水', 'a rather long name for a ' + stem])}{k}"

    regions = []
    for k in range(random.choice([0, 1, 3, 7])):
        radius = random.choice([0.004, 0.1, 0.45])
        ball = (Circle if dimension == 2 else Sphere)(place(k, 0, 0), size * radius)
        plate = Box(place(k - radius, 0, -radius), place(k + radius, radius / 100, radius))
        filling = random.choice([{"boundary": "hard"}, *[{"material": Material(1500 + random.random(), 1000)}] * 5])
        regions.append(Region(name("region", k), ball if random.random() < 0.7 else plate, **filling))
    spread = random.choice([0.05, 3, 60], 3)
    points = [place(*spread * random.normal(size=3)) for _ in range(random.choice([1, 2, 11, 24, 40]))]
    pulse = Ricker(1500 / size, size / 500)
    sources = [PlaneWave(tuple(random.normal(size=dimension)), pulse, name("wave", ""))]
    sources += [PointSource(place(0.01 * k, 2, 0), pulse, name("point", k)) for k in range(random.choice([0, 1, 7]))]
    return jaxcq.Scene(
        background=Material(1500, 1000),
        regions=regions,
        sources=sources,
        receivers=Receivers(points, [name("r", k) for k in range(len(points))]),
        time=Time(size / 100, 30),
        units=random.choice([None, "SI"]),
    )


def random_traces(scene, seed=0):
    random = np.random.default_rng(seed)
    shape = len(scene.sources), len(scene.time.values), len(scene.receivers.names)
    return 10 ** random.uniform(-20, 8) * random.normal(size=shape) * random.random(shape[2]) ** 3


def random_snapshots(scene, seed=0):
    random = np.random.default_rng(seed)
    corner = scene.receivers.points[0]
    x, y = (corner[k] + scene.time.end * random.choice([20, 100, 900]) * np.linspace(0, 1, 6) for k in (0, 1))
    times = scene.time.values[:: random.choice([3, 20])]
    total = 10 ** random.uniform(-20, 8) * random.normal(size=(len(scene.sources), len(times), 6, 6))
    return Snapshots(times, x, y, total, ("z", corner[2]) if scene.dimension == 3 else None)


def random_far_field(scene, seed=0):
    random = np.random.default_rng(seed)
    frequencies = 10 ** random.uniform(-3, 7) * (1 + random.choice([1e-4, 1]) * np.arange(random.choice([1, 3, 9])))
    directions = random.normal(size=(30, scene.dimension))
    pattern = 10 ** random.uniform(-9, 2) * (random.normal(size=(len(frequencies), len(scene.sources), 30)) + 0.1j)
    backscatter = np.where([isinstance(source, PlaneWave) for source in scene.sources], pattern[..., 0], np.nan)
    unit_vectors = directions / np.linalg.norm(directions, axis=1, keepdims=True)
    return jaxcq.FarField(scene, frequencies, unit_vectors, pattern, backscatter)


def random_history(seed=0):
    random = np.random.default_rng(seed)
    length, decades = random.choice([1, 4, 90]), random.choice([0.01, 3, 20])
    cutoffs = [*(2.5e4 * np.arange(1, 9)), None]
    return [
        {"stage": k // 10, "cutoff": cutoffs[k // 10], "tolerance": 1e-3, "relative_residual": 10**-exponent}
        for k, exponent in enumerate(np.linspace(0.1, decades, length))
    ]
