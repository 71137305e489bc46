"""What is unknown of the sources. Each is a factor on the terms of a source's traces.

Gains are unknowns like any other. Delays and wavelets are *eliminated*: at each scene they take their best values.
"""

import abc
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from jaxtyping import Complex, Float, Inexact, Int

from .._support import SceneError, check
from ..scene import Scene, layout_of

SHARINGS = "shared", "each"

Exponents = Complex[np.ndarray, " term"]
Coefficients = Float[np.ndarray, "group coefficient"]

_REACH = 3.0  # typical periods, by which the source may be early or late
_TRIALS_IN_A_PERIOD = 6  # of the highest frequency


class Gains:
    """`gain` is None, "shared" or "each". The unknowns are the real parts, and then any imaginary ones."""

    def __init__(self, sources: Sequence[str], gain: str | None, are_real: bool) -> None:
        names, self.groups = _grouped("gain", sources, gain)
        self.parts: Inexact[np.ndarray, " part"] = np.array([] if gain is None else [1.0] if are_real else [1, 1j])
        self.names = names if are_real else [f"{name} ({part})" for part in ("real", "imaginary") for name in names]
        self.scale = np.ones(len(self.names))  # makes the unknowns of order one

    def of(self, source: int) -> Int[np.ndarray, " part"]:
        """Its unknowns."""
        return self.groups[source] + len(self.names) // max(1, len(self.parts)) * np.arange(len(self.parts))

    def factors(self, x: Float[np.ndarray, " gain"]) -> Inexact[np.ndarray, " source"]:
        if not self.names:
            return np.ones(len(self.groups))
        return np.asarray(self.parts @ (self.scale * x).reshape(len(self.parts), -1))[self.groups]


@dataclass(frozen=True, eq=False)
class Eliminated(abc.ABC):
    """The sources of a group share their coefficients."""

    groups: Int[np.ndarray, " source"]
    names: list[str]  # of the groups
    reach: float  # in time, to either side
    highest: float  # angular frequency

    is_linear: ClassVar[bool]

    @abc.abstractmethod
    def factors(self, s: Exponents, coefficients: Coefficients) -> Complex[np.ndarray, "term group"]: ...

    @abc.abstractmethod
    def slopes(
        self, s: Exponents, coefficients: Float[np.ndarray, " coefficient"]
    ) -> Complex[np.ndarray, "term coefficient"]:
        """Of one group's factors."""

    @abc.abstractmethod
    def unchanged(self, s: Exponents) -> Coefficients:
        """Those for which the factors are 1."""


class Delays(Eliminated):
    """`exp(-s delay)`."""

    is_linear = False

    def factors(self, s: Exponents, coefficients: Coefficients) -> Complex[np.ndarray, "term group"]:
        return np.exp(-np.outer(s, coefficients))

    def slopes(
        self, s: Exponents, coefficients: Float[np.ndarray, " coefficient"]
    ) -> Complex[np.ndarray, "term coefficient"]:
        return -s[:, None] * self.factors(s, coefficients)

    def unchanged(self, s: Exponents) -> Coefficients:
        return np.zeros((len(self.names), 1))

    @property
    def spacing(self) -> float:
        """Of the delays that are tried first."""
        return 2 * np.pi / (_TRIALS_IN_A_PERIOD * self.highest)


class Filters(Eliminated):
    """Wavelets in time: `sum_k coefficients[k] exp(-s taps[k])`, a sum of delayed copies of the scene's signal."""

    is_linear = True

    @property
    def taps(self) -> Float[np.ndarray, " coefficient"]:
        """Two in the shortest period."""
        count = int(self.reach * self.highest / np.pi)
        return np.arange(-count, count + 1) * np.pi / self.highest

    def factors(self, s: Exponents, coefficients: Coefficients) -> Complex[np.ndarray, "term group"]:
        return self.slopes(s, coefficients[0]) @ coefficients.T

    def slopes(
        self, s: Exponents, coefficients: Float[np.ndarray, " coefficient"]
    ) -> Complex[np.ndarray, "term coefficient"]:
        return np.exp(-np.outer(s, self.taps))

    def unchanged(self, s: Exponents) -> Coefficients:
        return np.tile(1.0 * (self.taps == 0), (len(self.names), 1))


class Spectra(Eliminated):
    """Wavelets in the steady state: the real part of the factor at each frequency, and then its imaginary part."""

    is_linear = True

    def factors(self, s: Exponents, coefficients: Coefficients) -> Complex[np.ndarray, "term group"]:
        return np.asarray(coefficients[:, : len(s)] + 1j * coefficients[:, len(s) :]).T

    def slopes(
        self, s: Exponents, coefficients: Float[np.ndarray, " coefficient"]
    ) -> Complex[np.ndarray, "term coefficient"]:
        return np.hstack([np.eye(len(s)), 1j * np.eye(len(s))])

    def unchanged(self, s: Exponents) -> Coefficients:
        return np.tile(np.repeat([1.0, 0.0], len(s)), (len(self.names), 1))


def check_sources(scene: Scene, gain: str | None, delay: str | None, wavelet: str | None) -> None:
    for key, value in (("gain", gain), ("delay", delay), ("wavelet", wavelet)):
        if value is not None:
            check.choice(key, value, SHARINGS)
    if wavelet is not None and (gain or delay):
        raise SceneError(
            f"A fitted 'wavelet' includes the source's strength and delay. Remove '{'gain' if gain else 'delay'}'."
        )
    if wavelet is not None and layout_of(scene).emitter_blobs:
        raise SceneError("An initial pressure has no wavelet. Fit its 'gain' and its 'delay'.")


def eliminated_for(
    sources: Sequence[str], delay: str | None, wavelet: str | None, in_time: bool, typical: float, highest: float
) -> Eliminated | None:
    """`typical` and `highest` are angular frequencies. In the steady state, the former is the lowest."""
    if delay is None and wavelet is None:
        return None
    names, groups = _grouped("delay" if delay else "wavelet", sources, delay or wavelet)
    kind = Delays if delay else Filters if in_time else Spectra
    return kind(groups, names, (_REACH if in_time else 0.5) * 2 * np.pi / typical, highest)


def _grouped(what: str, sources: Sequence[str], sharing: str | None) -> tuple[list[str], Int[np.ndarray, " source"]]:
    if sharing == "each":
        return [f"{what} of {source}" for source in sources], np.arange(len(sources))
    return [] if sharing is None else [what], np.zeros(len(sources), int)
