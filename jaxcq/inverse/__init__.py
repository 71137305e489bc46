"""Fit a scene's materials and shapes to measurements, with error bars, or image the scatterers that it lacks."""

from ._data import FrequencyData, TimeData, load_traces
from ._estimates import FittedOutline, FittedWavelets
from ._fit import fit
from ._image import Image, image
from ._misfits import Cauchy, Huber, LeastSquares
from ._outcome import Fit
from ._parameters import Parameter
from ._penalties import Smoothing, TotalVariation
from ._shape_jacobian import ShapeJacobian, shape_jacobian

__all__ = [
    "Cauchy",
    "Fit",
    "FittedOutline",
    "FittedWavelets",
    "FrequencyData",
    "Huber",
    "Image",
    "LeastSquares",
    "Parameter",
    "ShapeJacobian",
    "Smoothing",
    "TimeData",
    "TotalVariation",
    "fit",
    "image",
    "load_traces",
    "shape_jacobian",
]
