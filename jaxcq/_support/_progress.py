"""Progress on standard error: a bar on a terminal, and occasional lines elsewhere."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import jax

_SECONDS_BETWEEN_LINES = 10.0
_MANY_PARTS = 1000  # triangles or edges; fewer are checked and planned in a moment

Advance = Callable[[float], None]  # told each further fraction of a stage that is done

_wanted = ContextVar("progress_wanted", default=False)
_within_a_stage = ContextVar("within_a_stage", default=False)


def unreported(fraction: float) -> None:
    """The `Advance` of work whose progress nobody is told."""


@contextmanager
def reporting(wanted: bool = True) -> Iterator[None]:
    """Switch on or off every `step` that is opened inside."""
    token = _wanted.set(wanted)
    try:
        yield
    finally:
        _wanted.reset(token)


@contextmanager
def step(title: str, parts: int, within_others: bool = False) -> Iterator[Advance]:
    """A stage of work on so many `parts`, for code that is not told whether to report.

    It shows inside `reporting`, if the parts are many and no other stage is showing. One that takes long may show
    `within_others` too, in lines. Of several processes, only the first reports.
    """
    is_wanted = _wanted.get() or (within_others and _within_a_stage.get())
    shown = is_wanted and parts >= _MANY_PARTS and jax.process_index() == 0
    if shown and not sys.stderr.isatty():
        print(f"{title}: started", file=sys.stderr, flush=True)
    with stage(title, shown) as advance:
        yield advance


@contextmanager
def stage(title: str, shown: bool) -> Iterator[Advance]:
    if not shown:
        yield lambda _: None
        return
    began = time.monotonic()
    display = _bar if sys.stderr.isatty() and not _within_a_stage.get() else _lines
    token = _within_a_stage.set(True)
    try:
        with reporting(False), display(title) as advance:
            yield advance
    finally:
        _within_a_stage.reset(token)
    print(f"{title}: done in {time.monotonic() - began:.1f} s", file=sys.stderr, flush=True)


@contextmanager
def _bar(title: str) -> Iterator[Advance]:
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(title, total=1.0)
        yield lambda fraction: bar.advance(task, fraction)


@contextmanager
def _lines(title: str) -> Iterator[Advance]:
    done, last_line = 0.0, time.monotonic()

    def advance(fraction: float) -> None:
        nonlocal done, last_line
        done += fraction
        if time.monotonic() - last_line > _SECONDS_BETWEEN_LINES:
            last_line = time.monotonic()
            print(f"{title}: {min(done, 1):.0%}", file=sys.stderr, flush=True)

    yield advance
