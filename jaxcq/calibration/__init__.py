"""The planner's fitted constants. `python -m experiments.validation.margins` shows the margin that they leave.

A number stands here if it was chosen by trial or judgement, and so shapes a plan, a limit or a piece of advice. Numbers
that only steer an algorithm, such as the sizes of batches, stand beside that algorithm. Each record has one subject:

- `_shares`: how the tolerance is divided between the sources of error.
- `_error_models`: the estimates of an element's error, before any solve.
- `_meshing`: the search for a cheap mesh.
- `_time`: the signals' spectra, the contour, and when the solver starts.
- `_frequencies`: plans for a steady state, and the cuts between meshes for low and high frequencies.
- `_room`: how far materials and shapes may stray from those that were planned for.
- `_memory`: the estimates of memory.
- `_kinds`: what differs between the kinds of geometry in the parts of the planner that they share.
"""

from ._compression import COMPRESSION, KindCompression
from ._costs import COSTS
from ._error_models import CURVE_ERRORS, ERRORS, REVOLVED_ERRORS, SURFACE_ERRORS
from ._frequencies import CUTS, STEADY
from ._kinds import CURVES, REVOLVED, SURFACES, KindConstants
from ._layers import LAYERS
from ._memory import CAPACITY, MEMORY
from ._meshing import MESHING
from ._readout import READOUT
from ._room import EARLIEST_ARRIVAL_SHARE, ROOM
from ._shares import INTEGRALS, SHARES
from ._time import CONTOUR, ROUGHNESS, SPECTRUM, TIMING

__all__ = [
    "CAPACITY",
    "COMPRESSION",
    "CONTOUR",
    "COSTS",
    "CURVES",
    "CURVE_ERRORS",
    "CUTS",
    "EARLIEST_ARRIVAL_SHARE",
    "ERRORS",
    "INTEGRALS",
    "LAYERS",
    "MEMORY",
    "MESHING",
    "READOUT",
    "REVOLVED",
    "REVOLVED_ERRORS",
    "ROOM",
    "ROUGHNESS",
    "SHARES",
    "SPECTRUM",
    "STEADY",
    "SURFACES",
    "SURFACE_ERRORS",
    "TIMING",
    "KindCompression",
    "KindConstants",
]
