"""The boundary operators and the layer potentials, as functions of the wavenumber."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Float

from .._support import PlanError, SceneError, Tables, check, namespace, raise_if, require_x64
from ..geometry import Interfaces
from ._spaces import TraceSpaces
from .common import TILE, Integration, Kernel, Moments, Probes, Storage, Tiles


class _Band(eqx.Module):
    """The wavenumbers that moments were made for: no larger, and no closer to the imaginary axis."""

    modulus: float = eqx.field(static=True)
    cosine: float = eqx.field(static=True)

    def check(self, sigma: ArrayLike) -> Array:
        xp = namespace(sigma)
        z = xp.asarray(sigma, complex)
        inside = (abs(z) > 0) & (abs(z) <= self.modulus) & (z.real >= self.cosine * abs(z))
        message = (
            f"A wavenumber is zero, larger than {self.modulus:.6g}, or nearer to the imaginary axis than "
            "those that the integrals were made for. Include it in 'wavenumbers'."
        )
        return jnp.asarray(raise_if(z, ~inside, message))


def checked_accuracy(accuracy: float) -> float:
    if not 1e-14 <= check.number("accuracy", accuracy) <= 1e-2:
        raise PlanError(f"'accuracy' is {accuracy:g}; give a value from 1e-14 to 1e-2.")
    return float(accuracy)


def points_off_the_mesh(interfaces: Interfaces, points: object) -> Float[np.ndarray, "point dimension"]:
    given, dimension = np.array(check.points("points", points)), interfaces.dimension
    if given.shape[1:] != (dimension,):
        raise SceneError(f"'points' must hold at least one {dimension}D point, such as [{[1.0] * dimension}].")
    for index in np.flatnonzero(interfaces.touches(given)):
        raise SceneError(f"Point {index} lies on the mesh, where the potentials jump. Move it to one side.")
    return given


def operator_tables(integration: Integration) -> tuple[Kernel, Moments, Tiles]:
    """The kernel, the moments and the tiles of the operators alone."""
    storage = Storage(integration.dofs, integration.signs)
    integrals = integration.integrate(storage, None)
    return integrals.kernel, integrals.operators, storage.tiles()


def _prepare(
    spaces: TraceSpaces, wavenumbers: ArrayLike, region: int | None, accuracy: float | None
) -> tuple[Integration, _Band]:
    require_x64()
    elements, sigma = spaces._dofs.elements, np.asarray(wavenumbers, complex).ravel()
    if not (len(sigma) and np.all(np.isfinite(sigma) & (sigma != 0) & (sigma.real >= 0))):
        raise PlanError("'wavenumbers' must be finite and not zero, with real parts of at least 0.")
    accuracy = checked_accuracy(spaces._family.default_accuracy if accuracy is None else accuracy)
    if region is None:
        signs = np.ones(len(elements), int)
    else:
        signs = elements.signs(check.integer("region", region, 0, spaces._interfaces.region_count - 1))
    band = _Band(1.01 * float(np.abs(sigma).max()), 0.99 * float(np.min(sigma.real / np.abs(sigma))))
    extreme = band.modulus * np.exp(1j * np.arccos([band.cosine]))
    return spaces._family.integration(spaces._dofs, signs[None], extreme[None], accuracy), band


@jax.jit
def _entries(kernel: Kernel, moments: Moments, sigma: Array) -> Array:
    return moments.contract(kernel(sigma))


@jax.jit
def matrices(kernel: Kernel, moments: Moments, tiles: Tiles, sigma: Array) -> Array:
    """The sum of the regions' matrices, for wavenumbers (frequency, region)."""
    return jax.vmap(tiles.matrix)(_entries(kernel, moments, sigma).reshape(len(sigma), -1, TILE, TILE))


class BoundaryOperators(Tables):
    """The Galerkin matrices of V, K, K' and W.

    All integrals are done once, here, for the `wavenumbers` given and for any that are no larger and
    no closer to the imaginary axis. Each method is a pure function of `sigma`, which may be an array;
    its shape then precedes that of the matrix. The default `accuracy` is 1e-12 in 2D and 1e-6 in 3D.

    With `region`, the integrals run over that region's boundary with its outward normal, and a Neumann
    coefficient is multiplied by -1 where the mesh's normal points inwards. Without it they run over
    the whole mesh with the mesh's normals, which must then form closed curves or surfaces for W to hold.
    """

    _kernel: Kernel
    _moments: Moments
    _tiles: Tiles
    _band: _Band
    _split: int = eqx.field(static=True)

    def __init__(
        self,
        spaces: TraceSpaces,
        wavenumbers: ArrayLike,
        *,
        region: int | None = None,
        accuracy: float | None = None,
    ) -> None:
        integration, self._band = _prepare(spaces, wavenumbers, region, accuracy)
        self._kernel, self._moments, self._tiles = operator_tables(integration)
        self._split = spaces.dirichlet_size

    def __call__(self, sigma: ArrayLike) -> Array:
        """The complex symmetric matrix `[[W, K'], [K, -V]]`, Dirichlet unknowns first."""
        sigma = self._band.check(sigma)
        stack = matrices(self._kernel, self._moments, self._tiles, sigma.reshape(-1, 1))
        return stack.reshape(*sigma.shape, *stack.shape[1:])

    def single_layer(self, sigma: ArrayLike) -> Array:
        """`V = int int mu(x) G(x - y) phi(y)`, of shape (Neumann, Neumann)."""
        return -self(sigma)[..., self._split :, self._split :]

    def double_layer(self, sigma: ArrayLike) -> Array:
        """`K = int int mu(x) dG/dn(y) psi(y)`, of shape (Neumann, Dirichlet)."""
        return self(sigma)[..., self._split :, : self._split]

    def adjoint_double_layer(self, sigma: ArrayLike) -> Array:
        """`K' = int int eta(x) dG/dn(x) phi(y)`, of shape (Dirichlet, Neumann)."""
        return self(sigma)[..., : self._split, self._split :]

    def hypersingular(self, sigma: ArrayLike) -> Array:
        """`W = -int eta(x) d/dn(x) int dG/dn(y) psi(y)`, of shape (Dirichlet, Dirichlet)."""
        return self(sigma)[..., : self._split, : self._split]


class Potentials(Tables):
    """The layer potentials at `points` (n, dimension), which may be arbitrarily near the mesh but not on it.

    The other arguments are those of `BoundaryOperators`.
    """

    _kernel: Kernel
    _moments: Moments
    _band: _Band
    _shape: tuple[int, int] = eqx.field(static=True)
    _split: int = eqx.field(static=True)

    def __init__(
        self,
        spaces: TraceSpaces,
        points: ArrayLike,
        wavenumbers: ArrayLike,
        *,
        region: int | None = None,
        accuracy: float | None = None,
    ) -> None:
        integration, self._band = _prepare(spaces, wavenumbers, region, accuracy)
        places = points_off_the_mesh(spaces._interfaces, points)
        self._kernel, self._moments, _ = integration.integrate(None, Probes(places, np.zeros(len(places), int)))
        self._shape, self._split = (len(places), spaces._dofs.count), spaces.dirichlet_size

    def __call__(self, sigma: ArrayLike) -> Array:
        """`[-D, S]`, which maps the two traces of a solution to its values at the points."""
        sigma = self._band.check(sigma)
        return _entries(self._kernel, self._moments, sigma.reshape(-1, 1)).reshape(*sigma.shape, *self._shape)

    def single_layer(self, sigma: ArrayLike) -> Array:
        """`S = int G(x - y) phi(y)`, of shape (point, Neumann)."""
        return self(sigma)[..., self._split :]

    def double_layer(self, sigma: ArrayLike) -> Array:
        """`D = int dG/dn(y) psi(y)`, of shape (point, Dirichlet)."""
        return -self(sigma)[..., : self._split]
