"""Rules along the meridian, and round the ring."""

import itertools
import math
from functools import cache

import numpy as np
from jaxtyping import Float, Int
from numpy.polynomial.legendre import legvander

from ..common import exactness
from ..curves import gauss

Rule = tuple[Float[np.ndarray, " node"], Float[np.ndarray, " node"]]

_GRADING = 4.0  # the ratio of neighbouring panels of azimuths
_GRADED_ELLIPSE = 2.9  # of such a panel
_MOST_LEVELS = 28
_MOST_PANEL_PHASE = 300.0
_RATES_IN_AN_OCTAVE = 4  # so that few different rules are made
_STRIPS = np.geomspace(1e-3, 16, 24)  # half-widths that are tried for the trapezoidal rule's error
_ROUNDING = 3e-14


@cache
def meridian_rule(degree: int, is_logarithmic: bool, accuracy: float) -> Rule:
    """On [0, 1], for polynomials up to a degree, and perhaps for their products with `log x` too.

    The second kind has the squares of Gauss nodes, and the least change to their weights that meets its conditions.
    Those are so nearly dependent that fewer nodes than conditions will do.
    """
    if not is_logarithmic:
        return gauss(degree // 2 + 1)
    k = np.arange(1, degree + 1)
    exact = np.concatenate([[1.0], 0 * k, [-1.0], (-1.0) ** (k + 1) / (k * (k + 1))])
    for order in itertools.count(degree + 2):
        roots, weights = gauss(order)
        x, weights = roots**2, 2 * roots * weights
        legendre = legvander(2 * x - 1, degree).T
        conditions = np.vstack([legendre, legendre * np.log(x)]) * weights
        allowed = max(accuracy, _ROUNDING)
        change = np.linalg.lstsq(conditions, exact - conditions.sum(axis=1), rcond=allowed / 10)[0]
        is_met = np.abs(conditions @ (1 + change) - exact).max() <= allowed and np.abs(weights * change).sum() < 1
        if is_met or order > 2 * degree + 8:
            break
    return x, weights * (1 + change)


def grading_levels(decay: Float[np.ndarray, " ring"]) -> Int[np.ndarray, " ring"]:
    """How often the panels must shrink towards the azimuth 0, for a singularity at `i decay`."""
    levels = np.log(np.pi / (2 * np.maximum(decay, 1e-300))) / np.log(_GRADING)
    return np.asarray(np.clip(np.ceil(levels), 0, _MOST_LEVELS), int)


def trapezoid_nodes(
    decay: Float[np.ndarray, " ring"], rate: Float[np.ndarray, " ring"], highest_mode: int, digits: float
) -> Float[np.ndarray, " ring"]:
    """On half a ring. `n` of them err by `exp(rate sinh(tau) - (2 n - mode) tau)`, for any `tau` below the `decay`."""
    tau = np.minimum(_STRIPS, 0.85 * np.maximum(decay, 1e-100)[:, None])
    return np.asarray(np.min((digits + rate[:, None] * np.sinh(tau)) / tau, axis=1) + highest_mode + 1) / 2


def ring_rule(decay: float, rate: float, highest_mode: int, digits: float, block: int) -> Rule:
    """For the integral over all azimuths of an even function: the kernel, whose phase changes at up to this `rate`,
    times the modes. Of the trapezoidal rule and graded Gauss rules it is the shorter, and it fills whole blocks."""
    rounded = 2 ** (math.ceil(_RATES_IN_AN_OCTAVE * math.log2(1 + rate + highest_mode)) / _RATES_IN_AN_OCTAVE)
    graded = _graded(int(grading_levels(np.array(decay))), rounded, digits, block)
    count = trapezoid_nodes(np.array([decay]), np.array([rate]), highest_mode, digits)[0]
    return _trapezoidal(block * math.ceil(count / block)) if count < len(graded[0]) else graded


@cache
def _trapezoidal(count: int) -> Rule:
    return np.pi * (np.arange(count) + 0.5) / count, np.full(count, 2 * np.pi / count)


@cache
def _graded(levels: int, rate: float, digits: float, block: int) -> Rule:
    coarse = np.append(0, np.pi / _GRADING ** np.arange(levels, -1, -1))
    parts = (
        np.linspace(a, b, math.ceil(rate * (b - a) / _MOST_PANEL_PHASE) + 1)[1:] for a, b in itertools.pairwise(coarse)
    )
    breaks = np.concatenate([[0], *parts])
    widths = np.diff(breaks)
    orders = np.ceil(exactness(np.full(len(widths), _GRADED_ELLIPSE), rate * widths, digits) / 2 + 0.5).astype(int)
    orders += np.bincount(np.arange(-orders.sum() % block) % len(orders), minlength=len(orders))
    rules = [gauss(int(order)) for order in orders]
    nodes = [start + width * x for start, width, (x, _) in zip(breaks, widths, rules, strict=False)]
    return np.concatenate(nodes), np.concatenate([2 * width * w for width, (_, w) in zip(widths, rules, strict=True)])
