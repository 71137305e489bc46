"""What sound does not enter."""

from dataclasses import dataclass

from .._support import SceneError, check

BOUNDARIES = "soft", "hard", "impedance"


@dataclass(frozen=True)
class Wall:
    """A boundary condition in place of a material. As a scene's background, it makes rooms of the regions.

    Attributes:
        boundary: "soft" if the pressure vanishes on it, "hard" if it is rigid, or "impedance".
        impedance: The pressure over the velocity into the wall, or the real part of that if it has a `mass` or a
            `stiffness`. It implies the boundary "impedance".
        mass: The wall's mass for each unit of area. It adds `mass s` to the impedance.
        stiffness: The pressure that moves the wall by a unit of length. It adds `stiffness / s` to the impedance.
    """

    boundary: str | None = None
    impedance: float | None = None
    mass: float | None = None
    stiffness: float | None = None

    def __post_init__(self) -> None:
        for key in ("mass", "stiffness"):
            if getattr(self, key) is not None:
                if self.impedance is None:
                    raise SceneError(f"'{key}' adds to an 'impedance'. Give that too: it is the wall's resistance.")
                check.store(self, **{key: check.not_negative(key, getattr(self, key))})
        if self.impedance is not None:
            impedance = check.positive("impedance", self.impedance)
            check.store(self, impedance=impedance, boundary=self.boundary or "impedance")
        if (check.choice("boundary", self.boundary, BOUNDARIES) == "impedance") != (self.impedance is not None):
            raise SceneError("""'impedance' and boundary = "impedance" go together. Give its value, or neither.""")
