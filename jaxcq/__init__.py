"""Transient sound scattered by objects of several materials, to a stated tolerance, in JAX.

Switch on double precision first: `jax.config.update("jax_enable_x64", True)`.
"""

from . import bem, cq, geometry, inverse, transmission
from ._errors import AccuracyWarning, CostWarning, DataError, FitWarning, JaxcqError, PlanError, SceneError
from ._simulate import simulate
from ._version import __version__
from .geometry import Arc, Bezier, Box, Circle, Cylinder, Ellipse, Ellipsoid, Outline, Polygon, Sphere, Spline, Surface
from .io._result import Result, load_result
from .io._scene_file import load_scene, save_scene
from .model._model import Model
from .model._plan import Plan, plan
from .scene._geometry import Geometry
from .scene._grid import Grid, Snapshots
from .scene._materials import Material, Materials
from .scene._scene import Receivers, Region, Scene
from .scene._settings import Solver, Time
from .scene._signals import Function, GaussianPulse, Ricker, Samples, Signal, ToneBurst
from .scene._sources import PlaneWave, PointSource, SourceArray

__all__ = [
    "AccuracyWarning",
    "Arc",
    "Bezier",
    "Box",
    "CostWarning",
    "Ellipse",
    "Outline",
    "Spline",
    "SourceArray",
    "Circle",
    "Cylinder",
    "DataError",
    "Ellipsoid",
    "FitWarning",
    "Function",
    "GaussianPulse",
    "Geometry",
    "Grid",
    "JaxcqError",
    "Material",
    "Materials",
    "Model",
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
    "Sphere",
    "Surface",
    "Time",
    "ToneBurst",
    "__version__",
    "bem",
    "cq",
    "geometry",
    "inverse",
    "load_result",
    "load_scene",
    "plan",
    "save_scene",
    "simulate",
    "transmission",
]
