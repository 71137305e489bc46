"""The waves that the sources send, and those that the receivers send back, at any points.

By reciprocity, a small change of the medium at a point changes the response by a product of the two.
"""

import dataclasses
from dataclasses import dataclass
from functools import cached_property

import jax
import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float, Int
from scipy.spatial import KDTree

from .._support import stage
from ..bem import MOST_POINTS
from ..planning import BandPlan, Request
from ..scene import Materials
from ..solve import BothWays, sweep_both_ways
from ._direct_waves import DirectWaves, Points, Waves
from ._field import Field, wavenumbers_and_strengths
from ._once import combine, in_calls, in_least_precision, integrated, solving
from ._system import transducer_accuracy
from ._transfer import Transfer, select

Responses = Complex[np.ndarray, "frequency source receiver"]

_SAMPLED_VALUES = 2e7  # of the potentials, held at a time. Each piece of them is compiled for, so they are large
_DIRECT_VALUES = 2e6  # of the direct waves alone
_LEAST_STEP = 1e-3  # of the usual step of a difference; nearer to an interface, none is taken


@dataclass(frozen=True, eq=False)
class RoundTrip:
    """One system with the scene's own materials, at the frequencies `s`. `shifts` are as in `Transfer`."""

    plan: BandPlan
    transfer: Transfer
    reference_points: Float[np.ndarray, "emitter dimension"]
    s: Complex[np.ndarray, " frequency"]
    shifts: Float[np.ndarray, " channel"] | None
    progress: bool

    @classmethod
    def build(
        cls,
        plan: BandPlan,
        reference_points: Float[np.ndarray, "emitter dimension"],
        s: Complex[np.ndarray, " frequency"],
        shifts: Float[np.ndarray, " channel"] | None,
        progress: bool,
    ) -> "RoundTrip":
        """Integrate."""
        shown = progress and plan.mesh.dofs.count > 0
        transfer = integrated(plan.request, plan.system, reference_points, "", shown)
        return cls(plan, transfer, reference_points, s, shifts, shown)

    @property
    def request(self) -> Request:
        return self.plan.request

    @cached_property
    def of_emitters(self) -> DirectWaves:
        accuracy = transducer_accuracy(self.request, self.plan.system)
        return DirectWaves.of_emitters(self.request, self.reference_points, accuracy)

    @cached_property
    def of_receivers(self) -> DirectWaves:
        return DirectWaves.of_receivers(self.request, transducer_accuracy(self.request, self.plan.system))

    def firing(self, drive: Complex[np.ndarray, "frequency emitter"]) -> np.ndarray:
        """The mixing of `of_emitters` that gives each source's wave."""
        owner, sender = self.request.layout.owner, self.of_emitters.sender
        mixing = np.zeros((len(drive), owner.max() + 1, sender.max() + 1), complex)
        np.add.at(np.moveaxis(mixing, 0, -1), (owner, sender), drive.T)
        return mixing

    def media_and_strengths(
        self, s: Complex[np.ndarray, " frequency"]
    ) -> tuple[Complex[np.ndarray, "frequency region"], Complex[np.ndarray, "frequency emitter"]]:
        """The wavenumbers, and each emitter's strength for a unit signal."""
        sigma, strengths = wavenumbers_and_strengths(self.transfer, self.request.scene.materials, s, self.shifts)
        return np.asarray(sigma), np.asarray(strengths)

    def response(self, field: str) -> Responses:
        """With `shifts` it has an axis of channels in place of that of the sources."""
        scene = self.request.scene
        silent = np.zeros((len(self.s), len(scene.sources), len(scene.receivers.names)), complex)
        found = self._solve(silent, "")
        fields = combine(self.transfer, scene.materials, self.s, self.shifts, found and found.response)
        return np.asarray(select(field, *jax.tree.map(np.asarray, fields)))

    def waves(
        self, signals: Complex[np.ndarray, "#frequency #emitter"], sent_back: Responses, amplification: float
    ) -> "TwoWaves":
        """The emitters send their `signals`. For each source, the receivers are point sources, or means of such over
        their faces, with the strengths `sent_back`. The `amplification` is that of a rounding error."""
        layout, materials = self.request.layout, self.request.scene.materials
        sigma, strengths = self.media_and_strengths(self.s)
        drive, solutions = signals * strengths, None
        if (found := self._solve(sent_back, " backwards")) is not None:
            loads = drive * np.asarray(self.transfer.load_scale(materials))
            firsts = np.unique(layout.owner, return_index=True)[1]
            sent = np.add.reduceat(loads[:, None] * np.asarray(found.sent), firsts, axis=2)
            solutions = np.concatenate([sent, np.asarray(materials.density)[0] * found.sent_back], axis=2)
            solutions = in_least_precision(solutions, amplification, self.request.tolerance)
        field = Field(self.request, self.plan.system, self.reference_points, sigma, drive, solutions)
        return TwoWaves(
            field, self.of_emitters, self.of_receivers, self.firing(drive), self.of_receivers.by_sender(sent_back)
        )

    def _solve(self, sent_back: Responses, purpose: str) -> BothWays | None:
        """None if nothing scatters. Both passes share one compiled program."""
        if self.transfer.system is None:
            return None
        materials = self.request.scene.materials
        with stage(solving(len(self.s), purpose), self.progress) as advance:
            found = in_calls(
                self.plan, (self.s, sent_back), lambda own: _both_ways(self.transfer, materials, *own), advance
            )
        return self.transfer.converged(found)


def for_a_round_trip(request: Request, points: Points) -> Request:
    """One mesh, which serves both waves throughout the box around the points."""
    corners = np.stack(np.meshgrid(*zip(points.min(axis=0), points.max(axis=0), strict=True)), axis=-1)
    return dataclasses.replace(request, window=corners.reshape(-1, points.shape[1]), band_count=1, sends_back=True)


@jax.jit
def _both_ways(transfer: Transfer, materials: Materials, s: Array, sent_back: Array) -> BothWays:
    assert transfer.system is not None
    return sweep_both_ways(transfer.system, *transfer.media(materials, s), sent_back)


@dataclass(frozen=True, eq=False)
class TwoWaves:
    field: Field  # its solutions are those of the sources, and then those that were sent back
    of_emitters: DirectWaves
    of_receivers: DirectWaves
    sent: Complex[np.ndarray, "frequency source sender"]  # the mixing of each
    sent_back: Complex[np.ndarray, "frequency source other_sender"]

    @property
    def points_at_a_time(self) -> int:
        frequencies, sources, _ = self.sent_back.shape
        stencil = 1 + 2 * self.field.request.scene.dimension
        values = 2 * frequencies * sources * stencil
        if self.field.solutions is None:
            return max(self.of_emitters.points_at_a_time, int(_DIRECT_VALUES / values))
        return max(1, min(int(_SAMPLED_VALUES / values), MOST_POINTS // stencil))

    def reaches(self, points: Points) -> Bool[np.ndarray, " point"]:
        """Where both waves have a value and a gradient: not in a wall, on an interface, or on a pole."""
        layout = self.field.request.layout
        poles = KDTree(np.vstack([self.of_emitters.nodes, self.of_receivers.nodes]))
        clearance = np.minimum(layout.interfaces.distance(points), poles.query(points)[0])
        least = max(_LEAST_STEP * self._step, 4 * layout.interfaces.contact)
        return (layout.fluid_at(points) >= 0) & (clearance > least)

    def at(self, points: Points) -> tuple[Waves, Waves, Int[np.ndarray, " point"]]:
        """The wave of each source, the one that is sent back for it, and the regions of the points that they reach."""
        field, potentials = self.field, None
        if field.solutions is None:
            regions = field.request.layout.fluid_at(points)
        else:
            potentials, regions = self._potentials(points)
        sent = self.of_emitters.at(field.sigma, points, regions, self.sent)
        back = self.of_receivers.at(field.sigma, points, regions, self.sent_back)
        if potentials is not None:
            sent += potentials[:, : sent.shape[1]]
            back += potentials[:, sent.shape[1] :]
        return sent, back, regions

    @property
    def _step(self) -> float:
        """A central difference errs by a sixth of the square of its step in radians."""
        request = self.field.request
        return float(np.sqrt(request.tolerance) / np.abs(self.field.sigma[:, request.layout.is_fluid]).max())

    def _potentials(self, points: Points) -> tuple[Waves, Int[np.ndarray, " point"]]:
        """Their gradient is a central difference that crosses no interface."""
        count, dimension = points.shape
        steps = np.minimum(self._step, self.field.request.layout.interfaces.distance(points) / 2)
        stencil = np.vstack([np.zeros(dimension), np.eye(dimension), -np.eye(dimension)])
        sample = self.field.potentials((points + stencil[:, None] * steps[:, None]).reshape(-1, dimension))
        values = sample.values.swapaxes(1, 2).reshape(len(sample.values), -1, len(stencil), count)
        centre, ahead, behind = np.split(values, [1, 1 + dimension], axis=2)
        return np.concatenate([centre, (ahead - behind) / (2 * steps)], axis=2), sample.regions[:count]
