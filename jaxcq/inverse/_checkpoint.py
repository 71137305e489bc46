"""The state of a fit, saved after every iteration."""

import dataclasses
import hashlib
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypedDict

import numpy as np
from numpy.typing import ArrayLike

from .._support import JaxcqError, replacing
from ..geometry import free_form_through, is_plain
from ..planning import has_record
from ..scene import coordinates, layout_of, material_values, record_of
from ._objective import Objective
from ._predictor import Stage

FORMAT_VERSION = 1


class Iteration(TypedDict):
    """A row of a fit's history."""

    stage: int  # from 1
    cutoff: float | None
    tolerance: float
    cost: float
    relative_residual: float
    values: list[float]  # in the user's units


@dataclass
class State:
    """The names of the fields are the keys of the file. A fit of free shapes adds their "forms"."""

    x: list[float]
    gain_scale: list[float]
    stage: int = 0
    iteration: int = 0  # within the stage
    method: list | None = None  # the optimiser's own state
    history: list[Iteration] = field(default_factory=list)

    def begin_stage(self, number: int, x: list[float]) -> None:
        self.x = x
        self.stage = number
        self.iteration = 0
        self.method = None


def checkpoint_file(
    directory: Path, objective: Objective, method: str, stages: list[Stage], cutoffs_are_given: bool
) -> Path:
    """Named by a digest of the problem, so that another problem never resumes from it or overwrites it.

    Whatever changes the digest orphans stored checkpoints, and so does another order of its entries. Add to it only
    for new options that are in use.
    """
    losses = [[type(loss).__name__, *dataclasses.astuple(loss)] for loss in (objective.misfit, *objective.penalties)]
    cutoffs = [stage.cutoff for stage in stages] if cutoffs_are_given else None
    settings = [method, losses, stages[-1].tolerance, cutoffs]
    shapes = [region.shape for region in objective.predictor.scene.regions]
    if not all(map(is_plain, shapes)):  # the coordinates describe only the plain ones in full
        settings.append(repr(shapes))
    layout = layout_of(objective.predictor.scene)
    if layout.emitter_shapes or layout.receiver_shapes:
        settings.append(repr([layout.emitter_shapes, layout.receiver_shapes]))
    if objective.unknowns.free:
        settings.append(repr(objective.unknowns.free))
    if objective.eliminated is not None:
        settings.append(objective.eliminated.names)
    digest = hashlib.sha256(json.dumps([objective.names, objective.predictor.observed.field, settings]).encode())
    for values in _numbers_of(objective):
        digest.update(_to_24_bits(values))
    return directory / f"checkpoint-{digest.hexdigest()[:12]}.json"


def _numbers_of(objective: Objective) -> list[ArrayLike]:
    predictor = objective.predictor
    scene, observed, unknowns = predictor.scene, predictor.observed, predictor.unknowns
    layout = layout_of(scene)
    geometry = coordinates(layout)
    numbers: list[ArrayLike] = [observed.values.real, observed.values.imag, observed.weights]
    numbers += [observed.axis.real, observed.axis.imag]
    numbers += [material_values(scene, key, 0.0) for key in ("speed", "density", "quality", "reference_frequency")]
    numbers += [geometry.vertices, geometry.centers, geometry.radii, geometry.sources, geometry.receivers]
    numbers += [signal(record_of(scene).values) for signal in scene.signals] if has_record(scene) else []
    numbers += [unknowns.lower, unknowns.upper]
    numbers += [layout.obstacles.soft, layout.obstacles.hard, layout.is_plane, layout.obstacles.impedance]
    for key in ("attenuation", "power", "mass", "stiffness"):
        values = material_values(scene, key, -1.0)
        numbers += [values] if values.max() >= 0 else []
    numbers += [values for blobs in layout.emitter_blobs.values() for values in blobs[:3]]
    if layout.has_arrays:
        numbers += [layout.owner, layout.delays, layout.weights]
    if scene.solver.max_frequency:
        numbers.append(scene.solver.max_frequency)
    return numbers


def _to_24_bits(values: ArrayLike) -> bytes:
    """The leading bits of each number, which do not depend on the machine's rounding."""
    without_negative_zero = np.asarray(values, float) + 0.0
    mantissa, exponent = np.frexp(without_negative_zero)
    rounded = np.ldexp(mantissa.astype("<f4").astype("<f8"), exponent)
    return rounded.astype("<f8").tobytes()


def save_state(path: Path, state: State, objective: Objective) -> None:
    saved = {"format_version": FORMAT_VERSION, **dataclasses.asdict(state)}
    if forms := objective.unknowns.forms.values():
        saved["forms"] = [{"nodes": form.nodes.tolist(), "order": form.order} for form in forms]
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as (temporary,):
        temporary.write_text(json.dumps(saved))


def load_state(path: Path, objective: Objective) -> State:
    """The objective gets the free forms and the scale of the gains."""
    try:
        saved = json.loads(path.read_text())
        version = saved.pop("format_version")
        if version <= FORMAT_VERSION:
            forms = [free_form_through(np.array(own["nodes"], float), own["order"]) for own in saved.pop("forms", [])]
            state = State(**saved)
            objective.with_forms(objective.lower, dict(zip(objective.unknowns.free, forms, strict=True)))
            objective.gains.scale = np.array(state.gain_scale)
            if np.array(state.x, float).shape != objective.lower.shape:
                raise ValueError("it holds other unknowns")
            return state
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise JaxcqError(f"The checkpoint '{path}' is damaged ({error}). Move it away to start afresh.") from None
    raise JaxcqError(f"The checkpoint '{path}' has format version {version}. Upgrade jaxcq to resume from it.")
