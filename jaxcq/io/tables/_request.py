"""What a reader expects of a table, and what the user has said about the file."""

import reprlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from jaxtyping import Shaped

from ..._support import DataError, check
from ._headings import TIME_ROLE, Role

SEARCHED_LINES = 500  # for a header


@dataclass(frozen=True)
class Options:
    """The choices that settle how a file is read. Each is found from the file if it is None."""

    header: int | bool | None = None  # the line of the headings, from 1; True for the first, False for none
    skip: int | None = None  # the number of lines above the data
    columns: Mapping[str, int | str] | None = None  # from a role to a heading, or to a place from 1
    decimal: str | None = None
    sheet: int | str | None = None
    variable: str | None = None

    def __post_init__(self) -> None:
        if self.header is not None and not isinstance(self.header, bool):
            if self.header == 0:
                raise DataError("'header' is 0, but lines count from 1. Give the line of the headings, or false.")
            check.store(self, header=check.integer("header", self.header, 1, 10**9))
        if self.skip is not None:
            check.store(self, skip=check.integer("skip", self.skip, 0, 10**9))
        if self.decimal is not None:
            check.choice("decimal", self.decimal, [".", ","])
        if self.variable is not None:
            check.name("variable", self.variable)
        if self.columns is not None and not (
            isinstance(self.columns, Mapping) and all(isinstance(key, str) for key in self.columns)
        ):
            raise DataError(
                f"'columns' is {reprlib.repr(self.columns)}. Say which heading or place holds what, "
                'such as {time = 1} or {x = "east", y = "north"}.'
            )

    @property
    def named_headings(self) -> list[str]:
        return [heading for heading in (self.columns or {}).values() if isinstance(heading, str)]


Arrange = Callable[[str, Shaped[np.ndarray, "..."], int | None], Shaped[np.ndarray, "..."]]


@dataclass(frozen=True)
class Expected:
    """A kind of table."""

    # Turns a named array into (row, column), given the number of rows if another array has told it.
    arrange: Arrange
    roles: Sequence[Role] = ()  # a line that names one of these is a header
    headings: Sequence[str] = ()  # and so is a line with one of these
    variables: Sequence[str] = ()  # the arrays to take from a file that has several
    names: Sequence[str] = field(default=(), repr=False)  # these help to choose a code page
    positive: bool = False  # whether a row that opens with 0 cannot be data

    @property
    def is_timed(self) -> bool:
        return TIME_ROLE in self.roles
