"""The function that a fit minimises: the mean loss of the residuals, plus the penalties.

    cost(x) = mean(rho(r)) (1 + |amplitudes|^2 / samples) + penalties(x),    r = weighed(factors prediction(x) - data).

The unknowns `x` are the scene's, followed by the gains. The `factors` are those of the sources. The term in the free
forms' `amplitudes` is a prior of unit variance on each of them, beside noise of the residual's own size.
"""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from .._support import JaxcqError
from ..geometry import FreeForm
from ._comparison import Comparison, Normal
from ._data import Traces
from ._gaps import Gaps, gaps_at
from ._misfits import Misfit
from ._penalties import Neighbours, Penalty
from ._predictor import Predictor, Stage
from ._sources import Delays, Eliminated, Gains
from ._unknowns import Unknowns, Vector
from ._weighing import Weighing

Square = Float[np.ndarray, "unknown unknown"]


class Quadratic(NamedTuple):
    cost: float
    gradient: Vector
    hessian: Square


@dataclass(frozen=True, eq=False)
class Point:
    """The objective at `x`. Its gradient and its Gauss-Newton Hessian are formed when they are first asked for.

    With `W = diag(rho'(r) / r) / samples`, the misfit has the gradient `J^T W r` and the Hessian `J^T W J`.
    """

    x: Vector
    unknowns: Unknowns
    comparison: Comparison
    penalty: Quadratic

    @property
    def samples(self) -> int:
        return self.comparison.weighing.count

    @property
    def prediction(self) -> Traces:
        return self.comparison.prediction

    @property
    def relative_residual(self) -> float:
        return self.comparison.relative_residual

    @property
    def cost(self) -> float:
        return self._misfit * self._prior_factor + self.penalty.cost

    @cached_property
    def gradient(self) -> Vector:
        of_misfit = self._prior_factor * self.normal.of_kept / self.samples
        return of_misfit + self.prior_curvature * self.x + self.penalty.gradient

    @cached_property
    def hessian(self) -> Square:
        following = self.normal.inverse(self.comparison.tolerance) @ self.normal.cross
        return self.normal.projected(following) / self.samples + np.diag(self.prior_curvature) + self.penalty.hessian

    @cached_property
    def normal(self) -> Normal:
        residual = self.comparison.residual
        weights = self.comparison.misfit._evaluate(residual).weight
        return self.comparison.normal(weights, weights * residual)

    @property
    def prior_curvature(self) -> Vector:
        return 2 * self._misfit / self.samples * self._is_amplitude

    @cached_property
    def gaps(self) -> Gaps:
        if len(self.unknowns.bodies.shapes) < 2 or not self.unknowns.moving:
            return Gaps(np.zeros((0, len(self.x))), np.zeros(0))
        x = self.x[: self.unknowns.count]
        return gaps_at(self.unknowns, x, self.unknowns.scene_at(x), len(self.x))

    @cached_property
    def _misfit(self) -> float:
        return float(self.comparison.misfit._evaluate(self.comparison.residual).value.sum() / self.samples)

    @property
    def _is_amplitude(self) -> Vector:
        places = np.arange(len(self.x))
        return 1.0 * ((places >= len(self.unknowns.names)) & (places < self.unknowns.count))

    @property
    def _prior_factor(self) -> float:
        return float(1 + self._is_amplitude @ self.x**2 / self.samples)


class Objective:
    def __init__(
        self,
        predictor: Predictor,
        misfit: Misfit,
        penalties: Sequence[Penalty],
        gain: str | None,
        eliminated: Eliminated | None = None,
    ) -> None:
        self.predictor = predictor
        self.misfit = misfit
        self.penalties = penalties
        self.gains = Gains(predictor.scene.source_names, gain, predictor.observed.in_time)
        self.eliminated = eliminated
        self.refusal = ""  # why the last point that could not be evaluated was refused
        self._neighbours = Neighbours.of(predictor.scene) if penalties else None
        self._weighings: dict[Stage, Weighing] = {}  # of the present stage only

    @property
    def unknowns(self) -> Unknowns:
        return self.predictor.unknowns

    @property
    def names(self) -> tuple[str, ...]:
        """Of the unknowns that are `named`."""
        return (*self.unknowns.names, *self.gains.names)

    @property
    def named(self) -> np.ndarray:
        """The places in `x` of all but the free forms' amplitudes."""
        return np.append(np.arange(len(self.unknowns.names)), self.unknowns.count + np.arange(len(self.gains.names)))

    @property
    def delay_names(self) -> list[str]:
        return self.eliminated.names if isinstance(self.eliminated, Delays) else []

    @property
    def lower(self) -> Vector:
        return np.append(self.unknowns.lower, np.full(len(self.gains.names), -np.inf))

    @property
    def upper(self) -> Vector:
        return np.append(self.unknowns.upper, np.full(len(self.gains.names), np.inf))

    def with_forms(self, x: Vector, forms: Mapping[int, FreeForm]) -> Vector:
        """Take other free forms from now on. Returns `x` with their amplitudes, which are zero."""
        scalars, of_gains = x[: len(self.unknowns.names)], x[self.unknowns.count :]
        self.predictor.unknowns = dataclasses.replace(self.unknowns, forms=forms)
        return np.concatenate([scalars, self.unknowns.start[len(scalars) :], of_gains])

    def first_gains(self, x: Vector, stage: Stage) -> Vector:
        """Those that match the data's size, and their phase at low frequency. `x` holds the scene's unknowns."""
        gains, observed = self.gains, self.predictor.observed
        if not gains.names:
            return np.zeros(0)
        groups = len(gains.names) // len(gains.parts)

        def with_phases(phases: np.ndarray, eliminated: Eliminated | None) -> tuple[Vector, Comparison]:
            of_gains = np.concatenate([phases.real, phases.imag])[: len(gains.names)]
            return of_gains, self._compare(x, of_gains, stage, eliminated)

        def products(a: Traces, b: Traces, weighing: Weighing) -> Vector:
            """The weighted inner product, over the sources that each gain acts on."""
            return np.bincount(gains.groups, np.sum(weighing(a) * weighing(b), axis=(1, 2)))

        gains.scale = np.ones(len(gains.names))
        plain, unfiltered = with_phases(np.ones(groups), None)[1], Weighing(observed, stage._replace(cutoff=None))
        predicted, measured = (products(own, own, unfiltered) for own in (plain.prediction, observed.values))
        ratio = np.divide(measured, predicted, out=np.ones(groups), where=predicted * measured > 0)
        gains.scale = np.tile(np.sqrt(ratio), len(gains.parts))
        if self.eliminated is None:
            phases = sum(
                part * products(part * plain.prediction, observed.values, plain.weighing) for part in gains.parts
            )
            return with_phases(np.exp(1j * np.angle(phases)), None)[0]
        trials = np.append(gains.parts, -gains.parts)  # a delay could pass for any of them
        residuals = [with_phases(np.full(groups, phase), self.eliminated)[1].residual for phase in trials]
        costs = [np.bincount(gains.groups, np.sum(own**2, axis=(1, 2))) for own in residuals]
        return with_phases(trials[np.argmin(costs, axis=0)], None)[0]

    def values(self, point: Point) -> Vector:
        """The named unknowns in the user's units, and then any delays."""
        scalars, of_gains = point.x[: len(self.unknowns.names)], point.x[self.unknowns.count :]
        delays = point.comparison.coefficients[: len(self.delay_names)].ravel()
        return np.concatenate([self.unknowns.map.values(scalars), self.gains.scale * of_gains, delays])

    def slopes(self, x: Vector) -> Vector:
        """The derivative of each named unknown's value by that unknown."""
        return np.append(self.unknowns.map.slopes(x[: len(self.unknowns.names)]), self.gains.scale)

    def attempt(self, x: Vector, stage: Stage) -> Point | None:
        """None if `x` makes no valid scene, or none that can be planned."""
        try:
            return self(x, stage)
        except JaxcqError as error:
            self.refusal = str(error)
            return None

    def __call__(self, x: Vector, stage: Stage) -> Point:
        of_scene, of_gains = np.split(x, [self.unknowns.count])
        return Point(x, self.unknowns, self._compare(of_scene, of_gains, stage, self.eliminated), self._penalise(x))

    def _compare(self, of_scene: Vector, of_gains: Vector, stage: Stage, eliminated: Eliminated | None) -> Comparison:
        if stage not in self._weighings:
            self._weighings = {stage: Weighing(self.predictor.observed, stage)}
        linearised, weighing = self.predictor(of_scene, stage), self._weighings[stage]
        return Comparison(linearised, weighing, self.misfit, self.gains, of_gains, eliminated, stage.tolerance)

    def _penalise(self, x: Vector) -> Quadratic:
        """The sum of `weight sum_part share rho(log(value_left / value_right))` over the penalties."""
        cost = 0.0
        gradient = np.zeros(len(x))
        hessian = np.zeros((len(x), len(x)))
        to_arrays, scalars = self.unknowns.map, slice(len(self.unknowns.names))
        for penalty in self.penalties:
            assert self._neighbours is not None
            left, right = self._neighbours.regions.T
            share = penalty.weight * self._neighbours.shares
            values = to_arrays.arrays(x[scalars])[penalty.quantity]
            unchanged = np.zeros((len(values), scalars.stop))
            log_jacobian = to_arrays.tangents(x[scalars]).get(penalty.quantity, unchanged) / values[:, None]
            jump = np.log(values[left] / values[right])
            jump_jacobian = log_jacobian[left] - log_jacobian[right]
            loss, weight = penalty._evaluate(jump)
            cost += share @ loss
            gradient[scalars] += jump_jacobian.T @ (share * weight * jump)
            hessian[scalars, scalars] += jump_jacobian.T * (share * weight) @ jump_jacobian
        return Quadratic(cost, gradient, hessian)
