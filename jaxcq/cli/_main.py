"""The command's entry point: it turns errors and warnings into plain messages."""

import io
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated

import jax
import typer

from .._support import AccuracyWarning, CostWarning, FitWarning, InputWarning, JaxcqError, __version__, reporting
from ._bench import bench
from ._example import example
from ._far_field import far_field
from ._forward import run
from ._harmonic import harmonic
from ._image import image
from ._invert import invert
from ._plan import plan

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (run, plan, invert, image, harmonic, far_field, bench, example):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"jaxcq {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Simulate transient sound scattered by objects of several materials, and fit the materials to traces."""


def _report(kind: str, message: object) -> None:
    text = "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(message))
    print(f"{kind}: {text}", file=sys.stderr)


def _escape_what_cannot_be_shown() -> None:
    """A name in another script must not stop a command whose output is in a legacy code page."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command and exit. Bad input gives status 2."""
    jax.config.update("jax_enable_x64", True)
    _escape_what_cannot_be_shown()
    with warnings.catch_warnings(), reporting():
        for category in (AccuracyWarning, CostWarning, FitWarning, InputWarning, UnicodeWarning):
            warnings.simplefilter("default", category)
        warnings.showwarning = lambda message, *_, **__: _report("warning", message)
        try:
            app(arguments, prog_name="jaxcq")
        except JaxcqError as error:
            _report("error", error)
            sys.exit(2)
        except OSError as error:
            _report("error", f"{error}. Check that the output directory can be written to and has room.")
            sys.exit(2)
