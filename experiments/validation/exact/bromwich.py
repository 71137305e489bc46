"""From an exact response in the Laplace domain to traces in time."""

from collections.abc import Callable

import numpy as np
from jaxtyping import Complex, Float

import jaxcq

_RECORDS = 4  # in one period
_DECAY = 30  # the next period is damped by exp(-30)
_OVERSAMPLING = 4  # samples of the signals for each frequency

Response = Callable[[jaxcq.Scene, Complex[np.ndarray, " frequency"]], Complex[np.ndarray, "frequency source receiver"]]


def traces(
    scene: jaxcq.Scene, response: Response, highest_frequency: float, lead: float = 0.0
) -> Float[np.ndarray, "source time receiver"]:
    """`u(t) = int H(s) G(s) exp(s t) ds / (2 pi i)` along a vertical line, by the trapezoidal rule.

    `H` is the response and `G` the signal's Laplace transform. The signals must have nothing above
    `highest_frequency`, nor before `-lead`.
    """
    period = _RECORDS * (scene.time.end + lead)
    count = int(highest_frequency * period) + 1
    s = (_DECAY + 2j * np.pi * np.arange(count)) / period
    t = period * np.arange(_OVERSAMPLING * count) / (_OVERSAMPLING * count)
    damped_signals = np.array([source.signal(t - lead) for source in scene.sources]) * np.exp(-s[0].real * t)
    multiplicity = np.where(np.arange(count) == 0, 1, 2)  # a frequency stands for its conjugate too
    spectra = np.fft.rfft(damped_signals)[:, :count] * multiplicity / len(t)
    phases = np.exp(np.outer(scene.time.values + lead, s))
    return np.einsum("tf,sf,fsr->str", phases, spectra, response(scene, s)).real
