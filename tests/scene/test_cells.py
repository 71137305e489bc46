"""Segmented images, and repeated regions."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy import ndimage

import jaxcq
from jaxcq import Material, Region, Wall
from jaxcq.geometry import Skeleton, area

INPUTS = Path(__file__).parent.parent / "inputs" / "scenes"


def speeds_at_the_pixels(regions, shape):
    """Of an image whose pixels have the size 1, and whose lower left corner is the origin."""
    row, column = np.indices(shape).reshape(2, -1)
    found = Skeleton([region.shape for region in regions]).region_at(
        np.stack([column, shape[0] - 1 - row], axis=1) + 0.5
    )
    return np.array([0, *(region.material.speed for region in regions)])[found].reshape(shape)


@settings(max_examples=12)
@given(st.integers(0, 10**6))
def test_patches_fill_the_image_with_its_own_values(seed):
    table = np.random.default_rng(seed).choice([1.0, 2.0, 3.0], (6, 7), p=[0.6, 0.25, 0.15])
    regions = jaxcq.cell_regions((0, 0), (7, 6), table, merge=True)
    assert len(regions) == sum(ndimage.label(table == value)[1] for value in (1, 2, 3))
    assert np.array_equal(speeds_at_the_pixels(regions, table.shape), table)


@pytest.mark.parametrize("seed", range(3))
def test_smoothed_patches_still_fit_and_stay_near_their_pixels(seed):
    noise = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(3, 30, 36)), (0, 4, 4))
    table = 1.0 + noise.argmax(axis=0)
    regions = jaxcq.cell_regions((0, 0), (36, 30), table, merge=True, smooth=True)
    assert sum(area(region.shape) for region in regions) == pytest.approx(table.size)
    has_changed = speeds_at_the_pixels(regions, table.shape) != table
    is_beside_another = ndimage.morphological_gradient(table, size=3) > 0
    assert is_beside_another[has_changed].all() and has_changed.sum() < is_beside_another.sum() / 10


def test_a_smoothed_disc_is_nearer_to_its_circle_than_its_pixels_are():
    labels = 1 * (np.hypot(*np.mgrid[:40, :40] - 19.3) < 12.4)
    (disc,) = jaxcq.label_regions((0, 0), (40, 40), labels, {0: None, 1: Wall("soft")}, name="air", smooth=3)
    outline = Skeleton([disc.shape])._interfaces.outline()
    assert (disc.name, disc.boundary) == ("air_1_0", "soft")
    assert np.abs(np.hypot(*(outline - [19.8, 20.2]).T) - 12.4).max() < 0.25


def test_the_segmented_image_has_a_region_for_each_patch():
    table = np.loadtxt(INPUTS / "labels128.csv", delimiter=",")
    regions = jaxcq.cell_regions((0, 0), (128, 128), table, merge=True)
    assert [region.material.speed for region in regions] == [1500, 1470, 1560]
    assert np.array_equal(speeds_at_the_pixels(regions, table.shape), table)


@pytest.mark.parametrize(
    "shape",
    [
        jaxcq.Polygon([(0, 0), (1, 0), (0, 1)], holes=[[(0.1, 0.1), (0.3, 0.1), (0.1, 0.3)]]),
        jaxcq.Outline([(0, 1), jaxcq.Arc((1, 0), (0, -1)), jaxcq.Spline([(-0.5, 0), (-0.2, 0.6)])]),
        jaxcq.Ellipse((0, 0), (1, 0.5), 20),
        jaxcq.Cylinder((0, 0, 0), (1, 0, 0), 0.3),
        jaxcq.Box((0, 0, 0), (1, 1, 1)),
    ],
    ids=lambda shape: type(shape).__name__,
)
def test_a_repeated_region_is_shifted_whole(shape):
    offset = np.array([3.0, -2.0, 5.0])[: shape.dimension]
    first, second = jaxcq.repeated_regions(Region("rod", shape, Material(2.0)), [0 * offset, offset])
    before, after = (Skeleton([region.shape])._interfaces.outline() for region in (first, second))
    assert (first.name, second.name) == ("rod0", "rod1") and after == pytest.approx(before + offset)
