"""The boundary operators and the layer potentials, as functions of the wavenumber."""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from .. import _checks as check
from .._arrays import Tables, namespace, require_x64
from .._errors import PlanError, SceneError
from .._guards import raise_if
from ..geometry._skeleton import Graph, native
from ._integration import integration, operator_tables
from ._moments import Moments
from ._panels import term_count
from ._spaces import TraceSpaces
from ._tiles import TILE, Tiles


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


def points_off_the_mesh(graph: Any, points: object) -> np.ndarray:
    given, dimension = check.points("points", points), 2 if isinstance(graph, Graph) else 3
    if not given or len(given[0]) != dimension:
        raise SceneError(f"'points' must hold at least one {dimension}D point, such as [{[1.0] * dimension}].")
    z = native(given)
    for index in np.flatnonzero(graph.touches(z)):
        raise SceneError(f"Point {index} lies on the mesh, where the potentials jump. Move it to one side.")
    return z


def _prepare(
    spaces: TraceSpaces, wavenumbers: ArrayLike, region: int | None, accuracy: float | None
) -> tuple[Any, _Band]:
    require_x64()
    elements, sigma = spaces._dofs.elements, np.asarray(wavenumbers, complex).ravel()
    if not (len(sigma) and np.all(np.isfinite(sigma) & (sigma != 0) & (sigma.real >= 0))):
        raise PlanError("'wavenumbers' must be finite and not zero, with real parts of at least 0.")
    accuracy = checked_accuracy((1e-12 if isinstance(spaces._graph, Graph) else 1e-6) if accuracy is None else accuracy)
    if region is None:
        signs = np.ones(len(elements), int)
    else:
        signs = elements.signs(check.integer("region", region, 0, spaces._graph.region_count - 1))
    band = _Band(1.01 * float(np.abs(sigma).max()), 0.99 * float(np.min(sigma.real / np.abs(sigma))))
    extreme = band.modulus * np.exp(1j * np.arccos([band.cosine]))
    terms = term_count(accuracy, band.modulus * elements.length.max())
    return integration(spaces._dofs, signs[None], extreme[None], accuracy, terms), band


@jax.jit
def _entries(kernel: Any, moments: Moments, sigma: Array) -> Array:
    return moments.contract(kernel(sigma))


@jax.jit
def matrices(kernel: Any, moments: Moments, tiles: Tiles, sigma: Array) -> Array:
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

    _kernel: Any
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
        recipe, self._band = _prepare(spaces, wavenumbers, region, accuracy)
        self._kernel, self._moments, self._tiles = operator_tables(recipe)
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

    _kernel: Any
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
        recipe, self._band = _prepare(spaces, wavenumbers, region, accuracy)
        dofs, z, panels = spaces._dofs, points_off_the_mesh(spaces._graph, points), recipe.panels()
        self._moments = recipe.potentials(z, np.zeros(len(z), int), panels)
        self._kernel, self._shape, self._split = panels.kernel(), (len(z), dofs.count), spaces.dirichlet_size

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
