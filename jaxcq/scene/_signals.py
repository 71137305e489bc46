"""Signals: functions of time that drive the sources. Each is a pytree that can be called on times."""

import abc
from collections.abc import Callable
from types import ModuleType

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Float

from .._support import MOST_SIGNAL_SAMPLES, SceneError, Values, check, is_traced, namespace, slices

_TAIL = 6.3  # exp(-x^2) times a low power of x is below rounding error beyond it
_SINC_HALF_WIDTH = 64  # samples
_WINDOW_STEEPNESS = 5.6  # the window falls to 2e-14 at that distance


def _checked(rule: Callable[[str, object], float], key: str, value: float) -> float:
    """A traced value cannot be checked."""
    return value if is_traced(value) else rule(key, value)


class Signal(eqx.Module):
    """The base of the signals. `signal(t)` gives the values at the times `t`."""

    def __call__(self, t: ArrayLike) -> Values:
        xp = namespace(self, t)
        return self._values(xp.asarray(t, float), xp)

    @abc.abstractmethod
    def _values(self, t: Values, xp: ModuleType) -> Values: ...

    @abc.abstractmethod
    def _onset(self, end: float, record: float) -> float:
        """A time before which the signal is below rounding error.

        `end` is the last time that matters, on the signal's own clock, and `record` is the length of the record.
        """

    @abc.abstractmethod
    def _rate(self) -> float:
        """A frequency at which sampling misses no feature of the signal, or 0 if none is known."""


class Ricker(Signal):
    """`amplitude (1 - 2 a^2) exp(-a^2)`, with `a = pi frequency (t - delay)`."""

    frequency: float
    delay: float
    amplitude: float

    def __init__(self, frequency: float, delay: float, amplitude: float = 1.0) -> None:
        self.frequency = _checked(check.positive, "frequency", frequency)
        self.delay = _checked(check.number, "delay", delay)
        self.amplitude = _checked(check.number, "amplitude", amplitude)

    def _values(self, t: Values, xp: ModuleType) -> Values:
        square = (np.pi * self.frequency * (t - self.delay)) ** 2
        return self.amplitude * (1 - 2 * square) * xp.exp(-square)

    def _onset(self, end: float, record: float) -> float:
        return float(self.delay - _TAIL / (np.pi * self.frequency))

    def _rate(self) -> float:
        return 16 * self.frequency


class GaussianPulse(Signal):
    """`amplitude exp(-(t - delay)^2 / (2 width^2))`."""

    width: float
    delay: float
    amplitude: float

    def __init__(self, width: float, delay: float, amplitude: float = 1.0) -> None:
        self.width = _checked(check.positive, "width", width)
        self.delay = _checked(check.number, "delay", delay)
        self.amplitude = _checked(check.number, "amplitude", amplitude)

    def _values(self, t: Values, xp: ModuleType) -> Values:
        return self.amplitude * xp.exp(-0.5 * ((t - self.delay) / self.width) ** 2)

    def _onset(self, end: float, record: float) -> float:
        return float(self.delay - _TAIL * np.sqrt(2) * self.width)

    def _rate(self) -> float:
        return 4 / self.width


class ToneBurst(Signal):
    """`amplitude w(x) sin(2 pi frequency (t - delay))`, with `x = frequency (t - delay) / cycles`.

    The `"hann"` envelope is `cos(pi x)^2` for `|x| < 1/2`. The `"gaussian"` one, `2^(-16 x^2)`, has the
    same width at half height and a far narrower band, which makes tight tolerances cheap.
    """

    frequency: float
    cycles: float
    delay: float
    amplitude: float
    envelope: str = eqx.field(static=True)

    def __init__(
        self,
        frequency: float,
        cycles: float,
        delay: float,
        amplitude: float = 1.0,
        envelope: str = "gaussian",
    ) -> None:
        self.frequency = _checked(check.positive, "frequency", frequency)
        self.cycles = _checked(check.positive, "cycles", cycles)
        self.delay = _checked(check.number, "delay", delay)
        self.amplitude = _checked(check.number, "amplitude", amplitude)
        self.envelope = check.choice("envelope", envelope, ["gaussian", "hann"])

    def _values(self, t: Values, xp: ModuleType) -> Values:
        periods = self.frequency * (t - self.delay)
        x = periods / self.cycles
        window = (xp.abs(x) < 0.5) * xp.cos(np.pi * x) ** 2 if self.envelope == "hann" else xp.exp2(-16 * x * x)
        return self.amplitude * window * xp.sin(2 * np.pi * periods)

    def _onset(self, end: float, record: float) -> float:
        half = 0.5 if self.envelope == "hann" else _TAIL / np.sqrt(16 * np.log(2))
        return float(self.delay - half * self.cycles / self.frequency)

    def _rate(self) -> float:
        return self.frequency * (4 + 16 / self.cycles)


class Samples(Signal):
    """`amplitude values[n]` at the times `start + n interval`, and zero at all other such times.

    In between it is interpolated by a windowed sinc, which reproduces frequencies up to 0.7 of the
    Nyquist frequency to 1e-10.
    """

    values: Float[Values, " sample"]
    amplitude: float
    interval: float = eqx.field(static=True)
    start: float = eqx.field(static=True)

    def __init__(self, values: ArrayLike, interval: float, start: float = 0.0, amplitude: float = 1.0) -> None:
        if is_traced(values):
            self.values = jnp.asarray(values)
        else:
            given = check.sequence("values", values, "numbers", MOST_SIGNAL_SAMPLES)
            self.values = np.array([check.number(f"values[{i}]", value) for i, value in enumerate(given)])
        if self.values.ndim != 1 or self.values.size == 0:
            raise SceneError("'values' must be a flat list of at least one number.")
        self.amplitude = _checked(check.number, "amplitude", amplitude)
        self.interval, self.start = check.positive("interval", interval), check.number("start", start)

    def _values(self, t: Values, xp: ModuleType) -> Values:
        """`sum_n values[n] sinc(x - n) window(x - n)` at `x = (t - start) / interval`, with a Gaussian window."""
        values, places = xp.asarray(self.values), ((t - self.start) / self.interval).ravel()
        neighbours = np.arange(1 - _SINC_HALF_WIDTH, _SINC_HALF_WIDTH + 1)

        def interpolate(x: Values) -> Values:
            x = xp.clip(x, -2 * _SINC_HALF_WIDTH, len(values) + 2 * _SINC_HALF_WIDTH)[:, None]
            n = xp.floor(x).astype(int) + neighbours
            window = xp.exp(-((_WINDOW_STEEPNESS * (x - n) / _SINC_HALF_WIDTH) ** 2))
            is_recorded = (n >= 0) & (n < len(values))
            return xp.sum(xp.sinc(x - n) * window * is_recorded * values[xp.clip(n, 0, len(values) - 1)], axis=1)

        parts = [interpolate(places[some]) for some in slices(max(1, len(places)), 2**14)]
        return self.amplitude * xp.concatenate(parts).reshape(t.shape)

    def _onset(self, end: float, record: float) -> float:
        faint = 1e-16 * np.abs(self.values).max()
        first = self.start + self.interval * np.argmax(np.abs(self.values) > faint)
        # The interpolation rings ahead of the first sample that is not silent.
        t = first + self.interval * (np.arange(-_SINC_HALF_WIDTH, 0) + 0.5)
        heard = np.abs(self(t)) > faint * abs(self.amplitude)
        return float(np.min(t[heard] - self.interval, initial=first))

    def _rate(self) -> float:
        return 2 / self.interval

    def _full(self) -> "Samples":
        """The same times, with no sample zero."""
        return Samples(np.ones(len(self.values)), self.interval, self.start)


class Function(Signal):
    """`amplitude function(t)`, for a JAX function that maps an array of times to real values.

    It holds for all times, so it must die away towards the past.
    """

    function: Callable[[Array], ArrayLike] = eqx.field(static=True)
    amplitude: float

    def __init__(self, function: Callable[[Array], ArrayLike], amplitude: float = 1.0) -> None:
        if not callable(function):
            raise SceneError(f"'signal' is {function!r}; give a signal such as Ricker(...), or a function of time.")
        self.function, self.amplitude = function, _checked(check.number, "amplitude", amplitude)

    def _values(self, t: Values, xp: ModuleType) -> Values:
        values = self.function(jnp.asarray(t))
        if np.shape(values) != t.shape or np.iscomplexobj(values):
            raise SceneError("A signal's function must return one real value for each of the times that it is given.")
        return self.amplitude * (jnp if is_traced(values) else xp).asarray(values, float)

    def _onset(self, end: float, record: float) -> float:
        """Look back over ever longer stretches until the last half of one is silent."""
        for reaches in np.outer(4.0 ** np.arange(1, 5), [abs(end), record]):
            t = np.unique(np.linspace(end - reaches, end, 2**16))
            size = np.abs(self(t))
            if not np.all(np.isfinite(size)):
                raise SceneError(
                    f"A signal's function is not finite at t = {t[~np.isfinite(size)][-1]:.6g}. It is "
                    "evaluated before t = 0 too; use jnp.where to make it zero there."
                )
            first = int(np.argmax(size > 1e-15 * size.max())) if size.any() else len(t) - 1
            if t[first] > end - reaches.max() / 2:
                return float(t[first - 1])
        raise SceneError(
            "A signal's function does not die away towards the past, so the wave has no beginning. "
            "Multiply it by a smooth ramp."
        )

    def _rate(self) -> float:
        return 0.0


# By their `type` in a scene file, whose keys are their arguments
SIGNALS: dict[str, Callable[..., Signal]] = {
    "ricker": Ricker,
    "gaussian": GaussianPulse,
    "tone_burst": ToneBurst,
    "samples": Samples,
}
