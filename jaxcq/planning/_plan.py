"""What users are told of a discretisation."""

from dataclasses import dataclass

import numpy as np

from ._discretisation import Discretisation


@dataclass(frozen=True, eq=False)
class Plan:
    """The discretisation that was chosen to meet a tolerance. Get one from `jaxcq.plan` or `Model.plan`.

    The cost of a run is set mostly by `unknowns` and `solves`.

    Attributes:
        tolerance: The error that the plan aims to stay below, relative to the peak of each source's traces.
        elements: The number of boundary elements, which are arcs in 2D and triangles in 3D.
        degrees: The lowest and the highest polynomial degree of any element.
        unknowns: The size of the linear system that is solved at each frequency.
        scheme: The name of the time scheme.
        substeps: The number of steps that the scheme takes for each step of the scene's record.
        start: The time at which the solver starts. It is at most 0, unless all is silent for a long time.
        solves: The number of frequencies at which a system is solved.
        response_frequency: The frequency up to which `Model.response` meets the tolerance. That is, `|s|` may be as
            large as `2 pi` times this.
        memory: The estimated peak memory of a forward run, in bytes.
        notes: Sentences that say what was done to a given mesh to meet the tolerance, and what the traces leave out.
        bands: The number of ranges of frequency that have a mesh of their own. If there are several, then `elements`,
            `degrees` and `unknowns` are those of the largest mesh.
        effort: The estimated time to build the model and call it once. Its unit is the time that your machine takes
            for the LU factorisation of a complex matrix of 2000 x 2000, which is about 0.4 s on two cores.
    """

    tolerance: float
    elements: int
    degrees: tuple[int, int]
    unknowns: int
    scheme: str
    substeps: int
    start: float
    solves: int
    response_frequency: float
    memory: float
    notes: tuple[str, ...] = ()
    bands: int = 1
    effort: float = 0.0


def summarise(discretisation: Discretisation) -> Plan:
    dofs = discretisation.dofs
    time = discretisation.time
    bands = discretisation.bands
    return Plan(
        tolerance=discretisation.request.tolerance,
        elements=len(dofs.elements),
        degrees=(int(dofs.degree.min()), int(dofs.degree.max())) if len(dofs.degree) else (0, 0),
        unknowns=dofs.count,
        scheme=time.scheme.name,
        substeps=time.substeps,
        start=float(discretisation.spectrum.start),
        solves=sum(len(band.gains) for band in bands),
        response_frequency=discretisation.highest_response / (2 * np.pi),
        memory=float(discretisation.need.total),
        notes=discretisation.notes,
        bands=len(bands),
        effort=float(sum(sum(band.system.effort) for band in bands)),
    )
