"""Transient sound scattered by objects of several materials, to a stated tolerance, in JAX.

Switch on double precision first: `jax.config.update("jax_enable_x64", True)`.
"""

from . import bem, cq, geometry, inverse, transmission
from ._cache import use_cache
from ._errors import (
    AccuracyWarning,
    CostWarning,
    DataError,
    FitWarning,
    InputWarning,
    JaxcqError,
    PlanError,
    SceneError,
)
from ._far_field import FarField, far_field
from ._simulate import simulate
from ._version import __version__
from .geometry import Arc, Bezier, Box, Circle, Cylinder, Ellipse, Ellipsoid, Outline, Polygon, Sphere, Spline, Surface
from .io._positions import load_positions
from .io._result import Result, load_result
from .io._scene_file import load_scene, save_scene
from .io._signal_file import load_signal
from .io.meshes import load_mesh
from .model._model import Model
from .model._plan import Plan, plan
from .scene._geometry import Geometry
from .scene._grid import Grid, Snapshots
from .scene._materials import Material, Materials
from .scene._patterns import cell_regions, points_on_grid, points_on_line, points_on_ring
from .scene._scene import Receivers, Region, Scene
from .scene._settings import Solver, Time
from .scene._signals import Function, GaussianPulse, Ricker, Samples, Signal, ToneBurst
from .scene._sources import PlaneWave, PointSource, SourceArray

__all__ = [
    "AccuracyWarning",
    "Arc",
    "Bezier",
    "Box",
    "Circle",
    "CostWarning",
    "Cylinder",
    "DataError",
    "Ellipse",
    "Ellipsoid",
    "FarField",
    "FitWarning",
    "Function",
    "GaussianPulse",
    "Geometry",
    "Grid",
    "InputWarning",
    "JaxcqError",
    "Material",
    "Materials",
    "Model",
    "Outline",
    "Plan",
    "PlanError",
    "PlaneWave",
    "PointSource",
    "Polygon",
    "Receivers",
    "Region",
    "Result",
    "Ricker",
    "Samples",
    "Scene",
    "SceneError",
    "Signal",
    "Snapshots",
    "Solver",
    "SourceArray",
    "Sphere",
    "Spline",
    "Surface",
    "Time",
    "ToneBurst",
    "__version__",
    "bem",
    "cell_regions",
    "cq",
    "far_field",
    "geometry",
    "inverse",
    "load_mesh",
    "load_positions",
    "load_result",
    "load_scene",
    "load_signal",
    "plan",
    "points_on_grid",
    "points_on_line",
    "points_on_ring",
    "save_scene",
    "simulate",
    "transmission",
    "use_cache",
]
