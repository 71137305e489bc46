"""The start of a fit that is given no region: find the objects, one at a time, at low frequencies.

A ball is put where the image of the residual is strongest, and all objects are fitted again. It stays if it explains
much. If the shapes are to be free, it must also explain more than freeing those before it would.
"""

import dataclasses
import sys
import warnings
from collections.abc import Sequence
from typing import NamedTuple

from .._support import AccuracyWarning, CostWarning, DataError, JaxcqError
from ..geometry import is_closed
from ..scene import Region, Scene
from ._data import Observed
from ._descent import Descent
from ._levenberg_marquardt import levenberg_marquardt
from ._parameters import SHAPE_QUANTITIES, Parameter
from ._predictor import Stage
from ._problem import Setting
from ._scalars import labels_of
from ._seeds import Seeder, as_obstacles, beside_its_host

_MOST_OBJECTS = 8
_TOLERANCE = 1e-2
_ITERATIONS = 24  # of which each stage gets its share
_WORTH_AN_OBJECT = 0.9  # the residual with it, over that without
_WORTH_OTHER_GUESSES = 0.96  # likewise, with its first guess
_FAR_BEHIND = 1.5  # a guess is given up if its first stage leaves this many times the best one's residual
_FIRST_SIGNIFICANCE = 100.0  # samples' shares of the residual's energy, which the first object must explain
_EXPLAINED = 2 * _TOLERANCE  # a residual below this share of the echoes may be the model's own error
_OF_FLUIDS = "speed", "density", "c", "kappa"


class _Found(NamedTuple):
    scene: Scene
    residual: float  # relative, in the search's last stage
    samples: int
    rest: Observed  # the data, as if the sources were known
    stages: list[Stage]
    first_residual: float = 1.0  # in the first stage


def lacks_regions(scene: Scene, parameters: Sequence[Parameter]) -> bool:
    """Whether there is none at all, or none whose shape could be freed as asked."""
    if any(own.regions is not None for own in parameters):
        return False
    if not scene.regions:
        return not all(own.background for own in parameters)
    closed = {region.name for region in scene.regions if is_closed(region.shape)}
    return any(own.quantity == "shape" and closed <= set(own.fixed) for own in parameters)


def with_found_regions(
    scene: Scene, parameters: Sequence[Parameter], setting: Setting, progress: bool
) -> tuple[Scene, list[Parameter], Setting]:
    """And the parameters and the setting for the rest of the fit, which begins at the search's last cutoff."""
    cutoffs = setting.cutoffs_for_shapes(scene)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)  # the fit itself warns of the scene that is found
        warnings.simplefilter("ignore", CostWarning)
        found = _Search(scene, parameters, setting._replace(cutoffs=cutoffs), progress).run()
    return (
        found,
        _completed(parameters, found, found.regions[len(scene.regions) :]),
        setting._replace(cutoffs=cutoffs[-1:]),
    )


def _completed(parameters: Sequence[Parameter], scene: Scene, objects: Sequence[Region]) -> list[Parameter]:
    """All that the search has guessed stays free. Materials are left out if it has found only obstacles."""
    quantities, has_fluids = {own.quantity for own in parameters}, any(region.material for region in scene.regions)
    found = [own for own in parameters if has_fluids or own.background or own.quantity not in _OF_FLUIDS]
    fluids = [region.name for region in objects if region.material]
    if fluids and quantities.isdisjoint(_OF_FLUIDS):
        found.append(Parameter("speed", fluids))
    if quantities.isdisjoint(SHAPE_QUANTITIES):
        found += [Parameter(own, [region.name for region in objects]) for own in ("center", "radius")]
    return found


class _Search:
    def __init__(self, scene: Scene, parameters: Sequence[Parameter], setting: Setting, progress: bool) -> None:
        self._given, self._progress = scene, progress
        self._setting = setting._replace(penalties=(), tolerance=_TOLERANCE)
        self._quantities = [own.quantity for own in parameters if own.quantity in _OF_FLUIDS] or ["speed"]
        self._wants_shapes = any(own.quantity == "shape" for own in parameters)
        self._are_free = False
        self._seeder = Seeder(self._quantities)

    def run(self) -> Scene:
        empty = found = self._fitted(self._given)
        while len(self._objects(found.scene)) < _MOST_OBJECTS and found.residual > _EXPLAINED * empty.residual:
            grown = self._with_another(found)
            if grown is None or grown.residual > self._worthwhile(found) * found.residual:
                break
            if self._wants_shapes and not self._are_free and found is not empty:
                freed = self._best([found.scene], are_free=True)
                if freed is not None and freed.residual < grown.residual / _WORTH_AN_OBJECT:
                    found, self._are_free = freed, True
                    continue
            found = grown
            self._say(f"Found object {len(self._objects(found.scene))}: residual {found.residual:.3g}")
        if found is empty:
            raise DataError(
                "The scene has no region to fit, and no object was found that explains the data. Check their units and "
                "their 'field', look at them with 'image', or give a region to start from."
            )
        return found.scene

    def _worthwhile(self, found: _Found) -> float:
        """The share of the residual that a further object may leave. The first need only stand out from the noise."""
        beyond_noise = max(0.0, 1 - _FIRST_SIGNIFICANCE / found.samples) ** 0.5
        return _WORTH_AN_OBJECT if self._objects(found.scene) else max(_WORTH_AN_OBJECT, beyond_noise)

    def _with_another(self, found: _Found) -> _Found | None:
        """The best of several guesses at its place among the others, and at what it is made of."""
        name = next(own for k in range(1, 10**6) if (own := f"object_{k}") not in labels_of(found.scene))
        stage = found.stages[len(found.stages) // 2]
        seeded = self._best(self._seeder.guesses(found.scene, self._objects(found.scene), found.rest, stage, name))
        if seeded is None or (self._objects(found.scene) and seeded.residual > _WORTH_OTHER_GUESSES * found.residual):
            return seeded
        best = self._best(beside_its_host(seeded.scene, self._objects(seeded.scene)[:-1]), than=seeded) or seeded
        return self._best(as_obstacles(best.scene), than=best)

    def _best(
        self, guesses: Sequence[Sequence[Region] | Scene], than: _Found | None = None, are_free: bool = False
    ) -> _Found | None:
        best = than
        for guess in guesses:
            try:
                scene = guess if isinstance(guess, Scene) else self._given.replace(regions=guess)
                found = self._fitted(scene, are_free or self._are_free, slice(1))
                first = found.residual
                if best is not None and first > _FAR_BEHIND * best.first_residual:
                    continue
                if len(found.stages) > 1:
                    found = self._fitted(found.scene, are_free or self._are_free, slice(1, None))
                found = found._replace(first_residual=first)
            except JaxcqError:
                continue
            self._say(
                f"Looking for object {len(self._objects(scene))}: a guess leaves the residual {found.residual:.3g}"
            )
            if best is None or found.residual < best.residual:
                best = found
        return best

    def _fitted(self, scene: Scene, are_free: bool = False, some: slice = slice(-1, None)) -> _Found:
        """In `some` of the stages."""
        objects = self._objects(scene)
        names, fluids = [own.name for own in objects], [own.name for own in objects if own.material]
        parameters = [Parameter(own, names) for own in (["shape"] if are_free else ["center", "radius"]) if names]
        parameters += [Parameter(own, fluids) for own in self._quantities if fluids]
        objective, stages = self._setting.problem(scene, parameters)
        stages = stages[:-1] or [stages[0]._replace(final=False)]
        point = Descent(objective, levenberg_marquardt, stages[some], None, progress=False).run(_ITERATIONS).point
        rest = dataclasses.replace(self._setting.observed, values=point.comparison.data_of_known_sources())
        fitted = objective.unknowns.scene_at(point.x[: objective.unknowns.count])
        return _Found(fitted, point.relative_residual, point.samples, rest, stages)

    def _objects(self, scene: Scene) -> Sequence[Region]:
        return scene.regions[len(self._given.regions) :]

    def _say(self, text: str) -> None:
        if self._progress:
            print(text, file=sys.stderr, flush=True)
