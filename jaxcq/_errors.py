"""The exceptions and the warning that jaxcq raises."""


class JaxcqError(ValueError):
    """Base of every error about a user's input. The message names the cause and the remedy."""


class SceneError(JaxcqError):
    """A scene, or one of its parts, is not valid."""


class PlanError(JaxcqError):
    """The request cannot be planned, or lies outside the plan that was made."""


class AccuracyWarning(UserWarning):
    """The run goes ahead, but its error may exceed the tolerance."""
