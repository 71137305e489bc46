"""What the layers above may ask of the integrals on a mesh, whatever its kind."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np
from jax import Array
from jaxtyping import Complex, Int

from ..._support import Advance
from ._cauchy import CauchyData
from ._dofs import Dofs
from ._moments import Moments
from ._near import NearPairs, Probes
from ._tiles import Storage

MOST_POINTS = 50_000  # bounds the memory of `potentials_of`


class Kernel(Protocol):
    """A pytree. It is the only place where a wavenumber enters assembly."""

    def __call__(self, sigma: Complex[Array, "frequency region"]) -> Complex[Array, "row term frequency"]:
        """The coefficients of each radial function on each panel of distance, as `Moments.contract` takes them."""


@runtime_checkable
class PanelKernel(Kernel, Protocol):
    """The kernel of an `Integration`."""

    @property
    def panel_count(self) -> int: ...

    def with_panels(self, count: int) -> "PanelKernel":
        """With further panels, which no moment uses."""


class Integrals(NamedTuple):
    """The operators of all regions and the potentials at some points, for any wavenumbers that were planned for."""

    kernel: Kernel
    potentials: Moments  # the rows `sign [-D, S]` of shape (point, unknown)
    operators: Moments  # the entries of `sign(e) sign(f) [[W, K'], [K, -V]]`, where a `Storage` keeps them


class Contraction(Protocol):
    """A pytree, such as `Moments`."""

    def contract(self, coefficients: Complex[Array, "..."], /) -> Complex[Array, "frequency entry"]:
        """From what its `Kernel` gives."""


class Rows(Contraction, Protocol):
    def first(self, kept: int, size: int) -> "Rows":
        """The first `kept` entries, and then zeros up to the `size`."""


class ModalIntegrals(NamedTuple):
    """As `Integrals`, for the unknowns and the stored entries of each harmonic in turn."""

    kernel: Kernel
    potentials: Rows
    operators: Contraction


class PointFields(Protocol):
    """A pytree that gives the potentials at many points. A datum is one region's Cauchy datum for one unknown."""

    @property
    def datum_unknown(self) -> Int[Array, " datum"]: ...

    @property
    def datum_region(self) -> Int[Array, " datum"]: ...

    def __call__(
        self, sigma: Complex[Array, " region"], data: Complex[Array, "datum column"], /
    ) -> Complex[Array, "point column"]: ...


class _OnAMesh(Protocol):
    """How the integrals on one mesh are to be done, for some wavenumbers and to some accuracy."""

    @property
    def dofs(self) -> Dofs: ...

    @property
    def signs(self) -> Int[np.ndarray, "region element"]: ...

    @property
    def wavenumbers(self) -> Complex[np.ndarray, "frequency region"]: ...

    @property
    def accuracy(self) -> float: ...

    def moment_bytes(self, points: Int[np.ndarray, " region"], storage: Storage) -> float:
        """About the size of the `Integrals`, with so many points in each region."""

    def work(self, storage: Storage) -> float:
        """About the time that the operators take to integrate, in LU units."""

    def potentials_of(
        self,
        cauchy_data: CauchyData,
        sigma: Complex[np.ndarray, "frequency region"],
        probes: Probes,
    ) -> Complex[np.ndarray, "frequency point set"]:
        """`sign (S phi - D psi)` at up to `MOST_POINTS` points. No moments are kept, so they may be many."""


class Integration(_OnAMesh, Protocol):
    """Of one system, by moments on panels of the distance. It can be compressed, and kept in the cache."""

    @property
    def terms(self) -> int:
        """Of the kernel's expansion on each panel."""

    def integrate(self, storage: Storage | None, probes: Probes | None, advance: Advance = ...) -> Integrals:
        """The operators if there is a `storage`, and the potentials if there are `probes`; the rest is left empty."""

    def near_bytes(self, pairs: Int[np.ndarray, "region element"]) -> float:
        """At most about the size of `integrate_near`'s result, for so many points beside each element."""

    def integrate_near(self, pairs: NearPairs) -> Integrals:
        """The potentials are the entries that the `pairs` number. There are no operators."""

    def kernel_from(self, arrays: Sequence[Array]) -> Kernel:
        """The kernel whose leaves are the first of these arrays."""


@runtime_checkable
class ModalIntegration(_OnAMesh, Protocol):
    """Of a system that falls apart into a small one for each azimuthal mode."""

    def assembly_work(self, storage: Storage) -> float:
        """About the time that the operators take at each frequency, in LU units."""

    def fields_cost(self, points: Int[np.ndarray, " region"]) -> tuple[float, float, float]:
        """About the bytes of `fields`, the time to make them, and their time at each frequency."""

    def integrate(self, storage: Storage, probes: Probes, advance: Advance = ...) -> ModalIntegrals: ...

    def fields(self, probes: Probes) -> PointFields: ...


AnyIntegration = Integration | ModalIntegration
