"""The boundary operators and the layer potentials, as functions of the wavenumber."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Complex, Float

from .._support import PlanError, SceneError, Tables, check, namespace, raise_if, require_x64
from ..geometry import Interfaces
from ._spaces import TraceSpaces
from .common import TILE, Integration, Kernel, Moments, Probes, Storage, Tiles

_BAND_MARGIN = 0.01  # keeps the given wavenumbers well inside their band


class _Band(eqx.Module):
    """The wavenumbers that moments were made for: no larger, and no closer to the imaginary axis."""

    modulus: float = eqx.field(static=True)
    cosine: float = eqx.field(static=True)

    @classmethod
    def around(cls, sigma: Complex[np.ndarray, " frequency"]) -> "_Band":
        largest_modulus = float(np.abs(sigma).max())
        least_cosine = float(np.min(sigma.real / np.abs(sigma)))
        return cls((1 + _BAND_MARGIN) * largest_modulus, (1 - _BAND_MARGIN) * least_cosine)

    def hardest(self) -> Complex[np.ndarray, "1 1"]:
        """The wavenumber whose kernel turns fastest and decays least, as that of one frequency and one region."""
        return self.modulus * np.exp(1j * np.arccos([[self.cosine]]))

    def check(self, sigma: ArrayLike) -> Complex[Array, "..."]:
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
    given = np.array(check.points("points", points))
    dimension = interfaces.dimension
    if given.shape[1:] != (dimension,):
        raise SceneError(f"'points' must hold at least one {dimension}D point, such as [{[1.0] * dimension}].")
    on_mesh = np.flatnonzero(interfaces.touches(given))
    if len(on_mesh):
        raise SceneError(f"Point {on_mesh[0]} lies on the mesh, where the potentials jump. Move it to one side.")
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
    elements = spaces._dofs.elements
    sigma = np.asarray(wavenumbers, complex).ravel()
    if not (len(sigma) and np.all(np.isfinite(sigma) & (sigma != 0) & (sigma.real >= 0))):
        raise PlanError("'wavenumbers' must be finite and not zero, with real parts of at least 0.")
    accuracy = checked_accuracy(spaces._family.default_accuracy if accuracy is None else accuracy)
    if region is None:
        signs = np.ones(len(elements), int)
    else:
        signs = elements.signs(check.integer("region", region, 0, spaces._interfaces.region_count - 1))
    band = _Band.around(sigma)
    return spaces._family.integration(spaces._dofs, signs[None], band.hardest(), accuracy), band


@jax.jit
def _entries(
    kernel: Kernel, moments: Moments, sigma: Complex[Array, "frequency region"]
) -> Complex[Array, "frequency entry"]:
    return moments.contract(kernel(sigma))


@jax.jit
def matrices(
    kernel: Kernel, moments: Moments, tiles: Tiles, sigma: Complex[Array, "frequency region"]
) -> Complex[Array, "frequency unknown unknown"]:
    """The sum over the regions of `[[W, K'], [K, -V]]`."""
    entries = _entries(kernel, moments, sigma).reshape(len(sigma), -1, TILE, TILE)
    return jax.vmap(tiles.matrix)(entries)


class BoundaryOperators(Tables):
    """The Galerkin matrices of the boundary operators V, K, K' and W, as functions of the wavenumber.

    All integrals are done once, when the object is made. Each method is then a pure function of the wavenumber `sigma`,
    which JAX can compile and differentiate. If `sigma` is an array, its shape precedes that of the matrix.

    Args:
        spaces: The trace spaces on a mesh.
        wavenumbers: The values of `sigma` that will be asked for. The integrals also hold for any other that is no
            larger and no closer to the imaginary axis.
        region: If it is given, the integrals run over that region's boundary with its outward normal, and a Neumann
            coefficient is multiplied by -1 where the mesh's normal points inwards. Otherwise they run over the whole
            mesh with the mesh's normals, which must then form closed curves or surfaces for W to hold.
        accuracy: The accuracy of the integrals. The default is 1e-12 in 2D and 1e-6 in 3D.
    """

    _kernel: Kernel
    _moments: Moments
    _tiles: Tiles
    _band: _Band
    _split: int = eqx.field(static=True)  # the number of Dirichlet unknowns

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

    def __call__(self, sigma: ArrayLike) -> Complex[Array, "... unknown unknown"]:
        """Return the complex symmetric matrix `[[W, K'], [K, -V]]`. The Dirichlet unknowns come first."""
        sigma = self._band.check(sigma)
        stack = matrices(self._kernel, self._moments, self._tiles, sigma.reshape(-1, 1))
        return stack.reshape(*sigma.shape, *stack.shape[1:])

    def single_layer(self, sigma: ArrayLike) -> Complex[Array, "... neumann neumann"]:
        """Return the matrix of `<V phi, mu> = int int mu(x) G phi(y)`."""
        return -self(sigma)[..., self._split :, self._split :]

    def double_layer(self, sigma: ArrayLike) -> Complex[Array, "... neumann dirichlet"]:
        """Return the matrix of `<K psi, mu> = int int mu(x) dG/dn(y) psi(y)`."""
        return self(sigma)[..., self._split :, : self._split]

    def adjoint_double_layer(self, sigma: ArrayLike) -> Complex[Array, "... dirichlet neumann"]:
        """Return the matrix of `<K' phi, eta> = int int eta(x) dG/dn(x) phi(y)`, which is the transpose of K's."""
        return self(sigma)[..., : self._split, self._split :]

    def hypersingular(self, sigma: ArrayLike) -> Complex[Array, "... dirichlet dirichlet"]:
        """Return the matrix of `<W psi, eta> = -int eta(x) d/dn(x) int dG/dn(y) psi(y)`.

        It is computed by Maue's formula, `int int G (curl eta . curl psi + sigma^2 n(x) . n(y) eta psi)`.
        """
        return self(sigma)[..., : self._split, : self._split]


class Potentials(Tables):
    """The layer potentials S and D at fixed points, as functions of the wavenumber.

    Args:
        spaces: The trace spaces on a mesh.
        points: The points, of shape `(n, dimension)`. They may be arbitrarily near the mesh, but not on it.
        wavenumbers: As for `BoundaryOperators`.
        region: As for `BoundaryOperators`.
        accuracy: As for `BoundaryOperators`.
    """

    _kernel: Kernel
    _moments: Moments
    _band: _Band
    _shape: tuple[int, int] = eqx.field(static=True)
    _split: int = eqx.field(static=True)  # the number of Dirichlet unknowns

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
        integrals = integration.integrate(None, Probes(places, regions=np.zeros(len(places), int)))
        self._kernel = integrals.kernel
        self._moments = integrals.potentials
        self._shape = (len(places), spaces._dofs.count)
        self._split = spaces.dirichlet_size

    def __call__(self, sigma: ArrayLike) -> Complex[Array, "... point unknown"]:
        """Return the matrix `[-D, S]`, which maps the Cauchy data of a solution to its values at the points."""
        sigma = self._band.check(sigma)
        return _entries(self._kernel, self._moments, sigma.reshape(-1, 1)).reshape(*sigma.shape, *self._shape)

    def single_layer(self, sigma: ArrayLike) -> Complex[Array, "... point neumann"]:
        """Return the matrix of `(S phi)(x) = int G phi(y)`."""
        return self(sigma)[..., self._split :]

    def double_layer(self, sigma: ArrayLike) -> Complex[Array, "... point dirichlet"]:
        """Return the matrix of `(D psi)(x) = int dG/dn(y) psi(y)`."""
        return -self(sigma)[..., : self._split]
