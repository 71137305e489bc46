"""Progress on standard error: a bar on a terminal, and occasional lines elsewhere."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_SECONDS_BETWEEN_LINES = 10.0

Advance = Callable[[float], None]  # told each further fraction of a stage that is done


@contextmanager
def stage(title: str, shown: bool) -> Iterator[Advance]:
    if not shown:
        yield lambda _: None
        return
    began = time.monotonic()
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task(title, total=1.0)
            yield lambda fraction: bar.advance(task, fraction)
    else:
        done, last_line = 0.0, began

        def advance(fraction: float) -> None:
            nonlocal done, last_line
            done += fraction
            if time.monotonic() - last_line > _SECONDS_BETWEEN_LINES:
                last_line = time.monotonic()
                print(f"{title}: {min(done, 1):.0%}", file=sys.stderr, flush=True)

        yield advance
    print(f"{title}: done in {time.monotonic() - began:.1f} s", file=sys.stderr, flush=True)
