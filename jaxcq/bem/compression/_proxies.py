"""Where the proxies come from: random distant poles of the same region, at random wavenumbers."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Complex, Float, Int

from ..._support import join
from ._decomposition import Proxies
from ._poles import Poles

_POOL = 20_000  # about so many poles of a region can be drawn as proxies
_LEAST_OF_A_LEAF = 48  # but at least so many of each leaf
_CELLS_ACROSS = 7  # the proxies are spread over a grid of this size around each sphere whose radius is a power of two
_CLOSE_SHARE = 0.6  # the share of the proxies that goes to the closer cells, rather than evenly to all


class Wavenumbers(NamedTuple):
    """Many samples of those that the skeletons must serve."""

    sigma: Complex[np.ndarray, "sample region"]
    importance: Float[np.ndarray, " sample"]  # at most 1; the error that is allowed is the accuracy over this


class Pool(NamedTuple):
    """The poles of one region from which proxies are drawn."""

    poles: Poles[np.ndarray]
    leaf: Int[np.ndarray, " pole"]

    @classmethod
    def of(cls, by_leaf: dict[int, Poles[np.ndarray]]) -> "Pool":
        rng, most = np.random.default_rng(0), max(_LEAST_OF_A_LEAF, _POOL // len(by_leaf))
        parts = []
        for leaf, poles in by_leaf.items():
            chosen = rng.permutation(len(poles.monopole))[:most]
            parts.append(cls(poles.take(chosen), np.full(len(chosen), leaf)))
        return join(parts)


class Spread(NamedTuple):
    """Distant poles, cell by cell, and the chance of drawing one of those up to each.

    Cells grow with their distance, and a cell's chance does not depend on how many poles it holds. So a small object
    in an otherwise empty direction is not missed.
    """

    poles: Poles[np.ndarray]
    cumulative: Float[np.ndarray, " pole"]

    @classmethod
    def of(
        cls, poles: Poles[np.ndarray], centre: Float[np.ndarray, " dimension"], rng: np.random.Generator
    ) -> "Spread":
        offset = poles.position - centre
        distance = np.linalg.norm(offset, axis=1)
        shell = np.floor(np.log2(distance / distance.min()))
        radius = 2 ** (shell + 1) * distance.min()
        on_grid = np.floor(_CELLS_ACROSS * (offset / radius[:, None] + 1) / 2)
        cell = (np.column_stack([on_grid, shell]) @ _CELLS_ACROSS ** np.arange(len(centre) + 1)).astype(int)
        evenly = 1 / np.bincount(cell)[cell]
        closely = evenly * (distance.min() / distance) ** 4
        chance = _CLOSE_SHARE * closely / closely.sum() + (1 - _CLOSE_SHARE) * evenly / evenly.sum()
        order = np.argsort(cell + rng.random(len(cell)))
        return cls(poles.take(order), np.cumsum(chance[order]))

    def draw(self, wavenumbers: Wavenumbers, region: int, rng: np.random.Generator, count: int) -> Proxies:
        """One from each of `count` equal shares of the chances."""
        chosen = np.searchsorted(self.cumulative, (np.arange(count) + rng.random(count)) / count)
        sample = rng.integers(len(wavenumbers.importance), size=count)
        poles = self.poles.take(np.minimum(chosen, len(self.cumulative) - 1))
        return Proxies(poles, wavenumbers.sigma[sample, region], wavenumbers.importance[sample])
