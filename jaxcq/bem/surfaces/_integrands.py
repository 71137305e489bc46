"""The integrands of the operators and of the potentials, and their sums over bundles of points.

A function `b(r)` of the radial basis stands in the place of `r` times a radial function of the kernel. The integrals
run over the reference triangles, with `d = x - y`. A normal `n` includes the area element, and so does the weight `w`
of the Neumann functions. Each integrand is `b`, times a mode on either triangle, times one of these geometric factors:

    W, normals    n(x) . n(y) / r
    V             w(x) w(y) / r                                 S     w(y) / r
    W, curls      c_i(x) . c_j(y) / r      for i, j = 1, 2
    K             w(x) n(y) . d / r^3                          -D    -n(y) . d / r^3
    K'           -w(y) n(x) . d / r^3

Those of W are the terms of Maue's formula, in which `curl psi = c_1 dpsi/dl_1 + c_2 dpsi/dl_2` for the second and third
barycentric coordinates `l_1` and `l_2`. Shape functions and their derivatives are sums of the modes.

A pair's flatness says which factors must be integrated. If both triangles are flat, `n`, `c` and `w` are constants, so
`1 / r` serves both V and W. If they also lie in one plane, K and K' vanish.

All functions are pure, and take the arrays of JAX or of NumPy.
"""

import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from ..._support import Values, namespace
from ...geometry.surfaces import Patches
from ..common import Tensor
from ._cells import TEST, TRIAL
from ._dofs import SurfaceDofs
from ._kernel import Panels, RadialBasis
from ._polynomials import mode_count, modes
from ._rules import Bundles, BundleShape, TriangleRule, triangle_rules
from ._stages import stage
from ._sums import Factor, weighted_sums

COPLANAR, FLAT, CURVED = range(3)  # the flatness of a pair

_Vectors = Float[Values, "3 *#point"]


class Geometry(NamedTuple):
    """At some points of triangles."""

    x: _Vectors
    normal: _Vectors
    neumann_weight: Float[Values, "*#point"]
    curls: tuple[_Vectors, _Vectors]  # `c_1` and `c_2`


class MeshTables(NamedTuple):
    """What the integrands need to know of the triangles."""

    patches: Patches
    neumann_scale: Float[Values, " triangle"]
    # As if it were flat: its first corner, its sides from there, its normal, and thrice the weight of Neumann functions
    flat: Float[Values, "triangle 5 3"]

    @classmethod
    def of(cls, dofs: SurfaceDofs) -> "MeshTables":
        mesh = dofs.elements
        origin, first, second = mesh.corners[:, 0], *(mesh.corners[:, k] - mesh.corners[:, 0] for k in (1, 2))
        weight = np.sqrt(mesh.area)[:, None].repeat(3, axis=1)
        return cls(
            mesh.patches, dofs.neumann_scale, np.stack([origin, first, second, np.cross(first, second), weight], axis=1)
        )

    def geometry(self, element: Int[Values, " n"], at: Float[Values, "3 #n outer inner"], curved: bool) -> Geometry:
        """The points keep their three axes."""
        if not curved:
            origin, first, second, normal, weight = self.flat[element].transpose(1, 2, 0)[..., None, None]
            return Geometry(origin + at[1] * first + at[2] * second, normal, weight[0], (second, -first))
        chart = self.patches.take(element).chart(at.reshape(3, len(element), -1))  # type: ignore[arg-type]

        def unfolded(values: Float[Values, "... point"]) -> Float[Values, "... outer inner"]:
            is_constant = values.shape[-1] == 1
            return values.reshape(*values.shape[:-1], *((1, 1) if is_constant else at.shape[2:]))

        weight = self.neumann_scale[element, None] * chart.stretch
        curls = unfolded(chart.second), unfolded(-chart.first)
        return Geometry(unfolded(chart.x), unfolded(chart.normal), unfolded(weight), curls)


class Places(NamedTuple):
    """What the integrands need to know of each pair, or of each bundle."""

    panels: Panels
    point: Float[np.ndarray, "pair 3"] | None = None  # for the potentials


@dataclass(frozen=True)
class PairIntegrand:
    """The integrals come factor by factor in the order of the table above, and each one test mode by test mode."""

    flatness: int
    degrees: tuple[int, int]  # of the Neumann functions

    @property
    def is_curved(self) -> bool:
        return self.flatness == CURVED

    @property
    def factors(self) -> tuple[Factor, ...]:
        """The Neumann functions, and the derivatives of the Dirichlet ones, need the modes of one degree less."""
        (low_x, high_x), (low_y, high_y) = ((mode_count(degree), mode_count(degree + 1)) for degree in self.degrees)
        of_curved = [Factor(low_x, low_y)] * 5
        double = [Factor(low_x, high_y, is_double=True), Factor(high_x, low_y, is_double=True)]
        return Factor(high_x, high_y), *of_curved * self.is_curved, *double * (self.flatness != COPLANAR)

    @property
    def swapped(self) -> "PairIntegrand":
        """For the triangles in the other order."""
        return PairIntegrand(self.flatness, (self.degrees[TRIAL], self.degrees[TEST]))

    def by_factor(
        self, integrals: Float[Values, "pair integral *term"]
    ) -> list[Float[Values, "pair _test _trial *term"]]:
        starts = np.cumsum([0, *(factor.size for factor in self.factors)])
        return [
            integrals[:, start : start + factor.size].reshape(-1, factor.test, factor.trial, *integrals.shape[2:])
            for start, factor in zip(starts, self.factors, strict=False)
        ]

    def places_when_swapped(self) -> Int[np.ndarray, " integral"]:
        """Of the integrals, among those of `swapped`. K and K' change places, and so do i and j."""
        theirs = self.swapped.by_factor(np.arange(sum(factor.size for factor in self.factors))[None])
        order = {COPLANAR: [0], FLAT: [0, 2, 1], CURVED: [0, 1, 2, 4, 3, 5, 7, 6]}[self.flatness]
        return np.concatenate([theirs[factor][0].T.ravel() for factor in order])

    def __call__(
        self, mesh: MeshTables, basis: RadialBasis, bundles: Bundles, places: Places, shape: BundleShape
    ) -> Float[Values, "bundle integral term"]:
        rules, element = triangle_rules(bundles, shape, (TEST, TRIAL)), bundles.cells.element
        (test, test_modes), (trial, trial_modes) = (
            _on_triangles(self.is_curved, self.degrees[side], mesh, element[:, side], rules[side])
            for side in (TEST, TRIAL)
        )
        r, factors = self._geometric_factors(test, trial)
        return weighted_sums(self.factors, factors, basis, places.panels, r, test_modes, trial_modes)

    @stage(static=1)
    def _geometric_factors(
        self, test: Geometry, trial: Geometry
    ) -> tuple[Float[Values, "bundle outer x y"], list[Float[Values, "bundle outer x y"]]]:
        """With the distances."""
        w_x, w_y = test.neumann_weight[..., None], trial.neumann_weight[..., None, :]
        d = [x[..., None] - y[..., None, :] for x, y in zip(test.x, trial.x, strict=True)]
        r = namespace(d).sqrt(dot(d, d))
        inverse = 1 / r

        def between(at_x: _Vectors, at_y: _Vectors) -> Float[Values, "bundle outer x y"]:
            return dot(at_x[..., None], at_y[..., None, :]) * inverse

        factors = [inverse]
        if self.is_curved:
            curls = itertools.starmap(between, itertools.product(test.curls, trial.curls))
            factors = [between(test.normal, trial.normal), w_x * w_y * inverse, *curls]
        if self.flatness != COPLANAR:
            inverse_cubed = inverse * inverse * inverse
            factors.append(dot(trial.normal[..., None, :], d) * inverse_cubed * w_x)
            factors.append(dot(test.normal[..., None], d) * inverse_cubed * -w_y)
        return r, factors


@dataclass(frozen=True)
class PointIntegrand:
    """The integrals are those of S, and then those of -D."""

    is_curved: bool
    degree: int  # of the Neumann functions

    @property
    def factors(self) -> tuple[Factor, ...]:
        return Factor(1, mode_count(self.degree)), Factor(1, mode_count(self.degree + 1), is_double=True)

    def __call__(
        self, mesh: MeshTables, basis: RadialBasis, bundles: Bundles, places: Places, shape: BundleShape
    ) -> Float[Values, "bundle integral term"]:
        assert places.point is not None
        (rule,) = triangle_rules(bundles, shape, (TRIAL,))
        trial, trial_modes = _on_triangles(self.is_curved, self.degree, mesh, bundles.cells.element[:, TRIAL], rule)
        r, factors = self._geometric_factors(places.point, trial)
        return weighted_sums(self.factors, factors, basis, places.panels, r, np.ones((1, 1, 1, 1)), trial_modes)

    @stage(static=1)
    def _geometric_factors(
        self, point: Float[Values, "bundle 3"], trial: Geometry
    ) -> tuple[Float[Values, "bundle 1 1 y"], list[Float[Values, "bundle 1 1 y"]]]:
        """With the distances."""
        d = point.T[..., None, None] - trial.x
        r = namespace(d).sqrt(dot(d, d))
        factors = trial.neumann_weight / r, -dot(trial.normal, d) / (r * r * r)
        return r[:, None], [values[:, None] for values in factors]


Integrand = PairIntegrand | PointIntegrand


def dot(a: _Vectors | list[Values], b: _Vectors | list[Values]) -> Float[Values, "*point"]:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _on_triangles(
    curved: bool, neumann_degree: int, mesh: MeshTables, element: Int[np.ndarray, " bundle"], rule: TriangleRule
) -> tuple[Geometry, Float[Values, "mode bundle outer inner"]]:
    """The geometry at a rule's points, and the modes times its weights."""
    geometry, at, weights = _geometry(curved, mesh, element, rule)
    return geometry, _weighted_modes(neumann_degree + 1, at, weights)  # type: ignore[type-var]


@stage(static=1)
def _geometry(
    curved: bool, mesh: MeshTables, element: Int[Values, " bundle"], rule: TriangleRule
) -> tuple[Geometry, Float[Values, "3 bundle outer inner"], Float[Values, "bundle outer inner"]]:
    at = rule.at
    return mesh.geometry(element, at, curved), at, rule.weights


@stage(static=1)
def _weighted_modes(
    degree: int, at: Float[Tensor, "3 bundle outer inner"], weights: Float[Tensor, "bundle outer inner"]
) -> Float[Tensor, "mode bundle outer inner"]:
    return modes(at, degree) * weights
