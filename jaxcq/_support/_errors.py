"""The exceptions and the warnings that jaxcq raises."""

from collections.abc import Iterator
from contextlib import contextmanager


class JaxcqError(ValueError):
    """Base of every error about a user's input. The message names the cause and the remedy."""


class SceneError(JaxcqError):
    """A scene, or one of its parts, is not valid."""


class ContactError(SceneError):
    """Solids touch in a way that cannot be solved. Their scene can still be loaded and saved."""


class PlanError(JaxcqError):
    """The request cannot be planned, or lies outside the plan that was made."""


class DataError(JaxcqError):
    """Measured data cannot be read, or do not fit the scene."""


class InputWarning(UserWarning):
    """An input was read, but a part of it was skipped, guessed, converted or mended. The message says which."""


class FitWarning(UserWarning):
    """A fit ended, but some of its values should not be trusted."""


class AccuracyWarning(UserWarning):
    """The run goes ahead, but its error may exceed the tolerance."""


class CostWarning(UserWarning):
    """The run goes ahead, but something avoidable makes it slow."""


@contextmanager
def within(place: str) -> Iterator[None]:
    """Open the message of any error about the input with where it arose."""
    try:
        yield
    except (SceneError, DataError) as error:
        raise type(error)(f"{place}: {error}") from None
