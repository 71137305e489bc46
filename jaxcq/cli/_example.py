"""`jaxcq example`."""

from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from .._support import JaxcqError, check, replacing


def example(
    name: Annotated[str | None, typer.Argument(help="The scene to write out.", show_default=False)] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write NAME.toml.")] = Path(),
) -> None:
    """List the packaged scenes, or write one out as NAME.toml."""
    packaged = sorted((files("jaxcq") / "examples").iterdir(), key=lambda file: file.name)
    scenes = {file.name.removesuffix(".toml"): file.read_bytes() for file in packaged if file.name.endswith(".toml")}
    if name is None:
        for key, text in scenes.items():
            print(f"{key:<14}{text.decode().splitlines()[0].lstrip('# ')}")
        return
    name = check.choice("example", name.removesuffix(".toml"), scenes)
    path = out / f"{name}.toml"
    if path.exists() and path.read_bytes() != scenes[name]:
        raise JaxcqError(
            f"'{path}' exists and differs from the example. Move it, or name another directory with --out."
        )
    out.mkdir(parents=True, exist_ok=True)
    with replacing(path) as (temporary,):
        temporary.write_bytes(scenes[name])
    print(f"Wrote {path}")
