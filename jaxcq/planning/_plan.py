"""What users are told of a discretisation."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..scene import Scene
from ._discretisation import Discretisation, discretise
from ._request import Request


@dataclass(frozen=True, eq=False)
class Plan:
    """The discretisation chosen for a tolerance. Get one from `jaxcq.plan` or `Model.plan`."""

    tolerance: float
    elements: int
    degrees: tuple[int, int]  # lowest and highest
    unknowns: int
    scheme: str
    substeps: int
    start: float  # the time at which the solver starts: at most 0, unless all is silent for long
    solves: int  # the number of frequencies at which the system is factorised
    response_frequency: float  # `Model.response` meets the tolerance for |s| up to 2 pi times this
    memory: float  # estimated peak bytes of a forward run
    notes: tuple[str, ...] = ()  # what was done to a given mesh to meet the tolerance


def plan(scene: Scene, tolerance: float | None = None, **options: Any) -> Plan:
    """The plan of `Model(scene, tolerance, **options)`, without integrating or solving."""
    return summarise(discretise(Request.of(scene, tolerance, **options)))


def summarise(discretisation: Discretisation) -> Plan:
    dofs, time = discretisation.dofs, discretisation.time
    return Plan(
        tolerance=discretisation.request.tolerance,
        elements=len(dofs.elements),
        degrees=(int(dofs.degree.min()), int(dofs.degree.max())) if len(dofs.degree) else (0, 0),
        unknowns=dofs.count,
        scheme=time.scheme.name,
        substeps=time.substeps,
        start=float(discretisation.spectrum.start),
        solves=len(time.nodes),
        response_frequency=discretisation.highest_response / (2 * np.pi),
        memory=float(discretisation.need.total),
        notes=discretisation.notes,
    )
