"""Functions `H(d/dt) g` that are known in closed form."""

import numpy as np
from jaxtyping import Float
from scipy.special import erf, gamma

Times = Float[np.ndarray, "..."]


def relaxed_gaussian(t: Times, delay: float) -> Times:
    """For `H = 1 / (s + 1)` and `g = exp(-(t - delay)^2)`:

    int_-inf^t exp(tau - t) g(tau) dtau = sqrt(pi) / 2 exp(delay + 1/4 - t) (1 + erf(t - delay - 1/2)).
    """
    return np.sqrt(np.pi) / 2 * np.exp(delay + 0.25 - t) * (1 + erf(t - delay - 0.5))


def fractional_derivative_of_power(t: Times, power: float, order: float) -> Times:
    """For `H = s^order` and `g = t^power`: `Gamma(power + 1) / Gamma(power + 1 - order) t^(power - order)`."""
    return gamma(power + 1) / gamma(power + 1 - order) * t ** (power - order)
