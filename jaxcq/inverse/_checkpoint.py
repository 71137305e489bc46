"""The state of a fit, saved after every iteration."""

import dataclasses
import hashlib
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from .._support import JaxcqError, replacing
from ..geometry import is_plain
from ..scene import coordinates, layout_of, material_values
from ._objective import Objective

FORMAT_VERSION = 1


@dataclass
class State:
    x: list[float]
    gain_scale: list[float]
    stage: int = 0
    iteration: int = 0  # within the stage
    method: list | None = None  # the optimiser's own state
    history: list[dict[str, Any]] = field(default_factory=list)


def checkpoint_file(directory: Path, objective: Objective, settings: list[Any]) -> Path:
    """Named by a digest of the problem, so that another problem never resumes from it or overwrites it.

    Whatever changes the digest orphans stored checkpoints; add to it only for new options that are in use.
    """
    scene, observed = objective.predictor.scene, objective.predictor.observed
    geometry, unknowns = coordinates(layout_of(scene)), objective.predictor.unknowns
    numbers: list[Any] = [
        observed.values.real,
        observed.values.imag,
        observed.weights,
        observed.axis.real,
        observed.axis.imag,
    ]
    numbers += [material_values(scene, key, 0.0) for key in ("speed", "density", "quality", "reference_frequency")]
    numbers += [geometry.vertices, geometry.centers, geometry.radii, geometry.sources, geometry.receivers]
    numbers += [signal(scene.time.values) for signal in scene.signals]
    numbers += [
        unknowns.lower,
        unknowns.upper,
        layout_of(scene).obstacles.soft,
        layout_of(scene).obstacles.hard,
        layout_of(scene).is_plane,
    ]
    layout, shapes = layout_of(scene), [region.shape for region in scene.regions]
    if not all(map(is_plain, shapes)):
        settings = [*settings, repr(shapes)]
    numbers += [layout.obstacles.impedance] + [layout.owner, layout.delays, layout.weights] * layout.has_arrays
    numbers += [scene.solver.max_frequency or []]
    digest = hashlib.sha256(json.dumps([objective.names, observed.field, settings]).encode())
    for values in numbers:  # to 24 bits, which do not depend on the machine's rounding
        mantissa, exponent = np.frexp(np.asarray(values, float) + 0.0)
        digest.update(np.ldexp(mantissa.astype("<f4").astype("<f8"), exponent).astype("<f8").tobytes())
    return directory / f"checkpoint-{digest.hexdigest()[:12]}.json"


def save_state(path: Path, state: State) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as (temporary,):
        temporary.write_text(json.dumps({"format_version": FORMAT_VERSION, **dataclasses.asdict(state)}))


def load_state(path: Path, unknowns: int) -> State:
    try:
        saved = json.loads(path.read_text())
        version = saved.pop("format_version")
        if version <= FORMAT_VERSION:
            state = State(**saved)
            if np.array(state.x, float).shape != (unknowns,):
                raise ValueError("it holds other unknowns")
            return state
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise JaxcqError(f"The checkpoint '{path}' is damaged ({error}). Move it away to start afresh.") from None
    raise JaxcqError(f"The checkpoint '{path}' has format version {version}. Upgrade jaxcq to resume from it.")
