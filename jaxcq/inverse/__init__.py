"""Fit a scene's materials and shapes to measurements, with error bars, or image the scatterers that it lacks."""

from ._data import FrequencyData, TimeData, load_traces
from ._fit import fit
from ._image import Image, image
from ._misfits import Cauchy, Huber, LeastSquares
from ._outcome import Fit
from ._parameters import Parameter
from ._penalties import Smoothing, TotalVariation

__all__ = [
    "Cauchy",
    "Fit",
    "FrequencyData",
    "Huber",
    "Image",
    "LeastSquares",
    "Parameter",
    "Smoothing",
    "TimeData",
    "TotalVariation",
    "fit",
    "image",
    "load_traces",
]
