"""How the regions' outlines move with some unknowns, and that motion at the nodes of a mesh."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from .._support import SceneError, Sizes, jax_array, padded
from ..bem import Dofs, TraceRule
from ..scene import Layout, Outlines
from ..solve import MovingInterfaces

Points = Float[np.ndarray, "point dimension"]
# From points on an outline, and a unit direction at each, to the velocities along those
Velocities = Callable[[Points, Points], Float[np.ndarray, "point unknown"]]
AtNodes = Float[np.ndarray, "azimuth element node unknown"]

_FURTHER_EXACTNESS = 4, 8, 16, 32, 64, 128  # polynomial degrees, in which the velocities are tried
_MOST_VALUES = 2**26  # of the velocities, for which a finer rule is tried
_SPARE_AZIMUTHS = 16
_STEP = 1e-6  # of a difference along the interfaces, in lengths of the longest element
_ROUNDING = 1e-9
_DISAGREEMENT = 1e-6  # of the two outlines that share an interface, relative to their largest velocity


class Motion(NamedTuple):
    unknowns: int
    outlines: Outlines
    velocities: Mapping[int, Velocities]  # of the regions that move


class SampledMotion:
    """On the elements that move, with a rule that integrates the velocities to the `accuracy`."""

    def __init__(self, motion: Motion, layout: Layout, dofs: Dofs, accuracy: float) -> None:
        self._motion, self._layout, self._dofs, self._accuracy = motion, layout, dofs, accuracy
        sides = dofs.elements.regions
        moves = np.any([motion.outlines.bound(region, sides) for region in motion.velocities], axis=0)
        self._members = np.flatnonzero(moves & layout.is_fluid[sides].any(axis=1))
        self._sides: Int[np.ndarray, "element 2"] = sides[self._members]
        self._refuse_probes_on_moving_interfaces()
        self._azimuths = 2 * dofs.modes + _SPARE_AZIMUTHS
        coarse = self._rule_of(_FURTHER_EXACTNESS[0])
        # A velocity that runs along the interface has a normal part of about this size, for each unknown.
        self._rounding = _ROUNDING * np.max(
            [np.abs(self._along(coarse, own)) for own in coarse.frames], axis=(0, 1, 2, 3)
        )
        self._rule = self._rule_of(2 * int(dofs.degree.max()) + 2 + self._degree_of_velocities())
        self._normal = self._along(self._rule, self._rule.frames[0], must_agree=True)

    @property
    def azimuthal_order(self) -> int:
        """The highest mode of the normal velocities round the axis, if there is one."""
        sizes = np.abs(np.fft.rfft(self._normal, axis=0)).max(axis=(1, 2), initial=0)
        least = self._accuracy * sizes.max(axis=0) + self._azimuths * self._rounding
        return int(np.flatnonzero(np.any(sizes > least, axis=1)).max(initial=0))

    def tables(self, sizes: Sizes | None) -> MovingInterfaces:
        """They are padded if there are `sizes`."""
        rule, layout = self._rule, self._layout
        has_impedance = np.isin(np.arange(len(layout.is_fluid)), layout.obstacles.impedance)
        parts = [self._normal]
        if has_impedance[self._sides].any():
            parts += [self._divergence(), *(self._along(rule, tangent) for tangent in rule.frames[1:])]
        _, elements, nodes, functions = rule.functions.shape
        if sizes is not None:
            needed = {"all": elements * nodes, "element": elements, "node": nodes, "function": functions}
            _, elements, nodes, functions = sizes.holding(needed).values()
        return MovingInterfaces(
            functions=jax_array(padded(rule.functions, None, elements, nodes, functions)),
            unknowns=jax_array(padded(rule.unknowns, None, elements, functions)),
            around=jax_array(rule.around),
            sides=jax_array(padded(self._sides, elements)),
            is_fluid=jax_array(layout.is_fluid, float),
            has_impedance=jax_array(has_impedance, float),
            velocities=jax_array(padded(np.stack(parts) * rule.weights[..., None], None, None, elements, nodes)),
        )

    def _rule_of(self, exactness: int) -> TraceRule:
        return self._dofs.trace_rule(self._members, exactness, self._azimuths)

    def _degree_of_velocities(self) -> int:
        """Half of the first exactness at which the integrals of their squares have settled."""
        previous = None
        for exactness in _FURTHER_EXACTNESS:
            rule = self._rule_of(exactness)
            squares = self._along(rule, rule.frames[0]) ** 2
            integrals = np.einsum("aeqk,eq->ek", squares, rule.weights)
            totals = integrals.sum(axis=0) + rule.weights.sum() * self._rounding**2
            if previous is not None and np.all(np.abs(integrals - previous).sum(axis=0) <= self._accuracy * totals):
                return exactness // 4
            if squares.size > _MOST_VALUES / 4:
                break
            previous = integrals
        return exactness // 2

    def _along(
        self, rule: TraceRule, directions: Float[np.ndarray, "azimuth element node dimension"], must_agree: bool = False
    ) -> AtNodes:
        """The velocities at a rule's points. Two outlines that share an interface may slide, but may not part."""
        found = np.zeros((*rule.points.shape[:3], self._motion.unknowns))
        for region, velocities in self._motion.velocities.items():
            own = self._motion.outlines.bound(region, self._sides)
            points = rule.points[:, own]
            flat = points.reshape(-1, points.shape[3])
            if len(flat):
                values = velocities(flat, directions[:, own].reshape(flat.shape)).reshape(*points.shape[:3], -1)
                if must_agree:
                    self._refuse_parting(region, np.flatnonzero(own), values, found[:, own])
                found[:, own] = values
        return found

    def _refuse_parting(
        self, region: int, elements: Int[np.ndarray, " own"], values: AtNodes, earlier: AtNodes
    ) -> None:
        """`earlier` holds the velocities of the outlines before this one."""
        layout, outlines, order = self._layout, self._motion.outlines, list(self._motion.velocities)
        sides, later = self._sides[elements], order[order.index(region) :]
        for other in set(np.unique(sides).tolist()) - {0, *later} - set(np.flatnonzero(layout.is_screen).tolist()):
            shared = outlines.bound(other, sides)
            expected = earlier[:, shared] if other in order else 0
            allowed = _DISAGREEMENT * np.abs(values).max(axis=(0, 1, 2)) + self._rounding
            if np.any(np.abs(values[:, shared] - expected) > allowed):
                names = layout.parts.medium_names
                raise SceneError(
                    f"The outline of {names[region]} would part from that of {names[other]}, with which it shares an "
                    "interface. Move the two together, or leave a gap between them."
                )

    def _divergence(self) -> AtNodes:
        """Along the interface, by central differences."""
        rule, step = self._rule, _STEP * self._dofs.elements.length[self._members].max()

        def beside(tangent: Float[np.ndarray, "azimuth element node dimension"], side: int) -> AtNodes:
            return self._along(rule._replace(points=rule.points + side * step * tangent), tangent)

        return np.asarray(sum(beside(tangent, 1) - beside(tangent, -1) for tangent in rule.frames[1:]) / (2 * step))

    def _refuse_probes_on_moving_interfaces(self) -> None:
        """The field has a kink there, so it has no derivative."""
        layout, axes = self._layout, np.eye(self._layout.parts.dimension)
        sending, hearing = (np.flatnonzero(own).tolist() for own in (layout.emitter_on_interface, layout.on_interface))
        probes = [(f"Source '{layout.parts.sources[layout.owner[k]].name}'", layout.emitters[k]) for k in sending]
        probes += [(f"Receiver '{layout.parts.receivers.names[k]}'", layout.receivers[k]) for k in hearing]
        for name, place in probes:
            sides = layout.interfaces.regions_near(place)[None]
            for region, velocities in self._motion.velocities.items():
                if (
                    self._motion.outlines.bound(region, sides)[0]
                    and velocities(np.tile(place, (len(axes), 1)), axes).any()
                ):
                    raise SceneError(f"{name} lies on an interface, so neither can move. Put it to one side.")
