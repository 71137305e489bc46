"""The manual's examples run as they are written."""

import re
import shutil
from pathlib import Path

import pytest

import jaxcq
from jaxcq.io._scene_file import parse_scene

ROOT = Path(__file__).parent.parent


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def test_the_scene_file_is_valid():
    assert jaxcq.plan(parse_scene(blocks("docs/scenes.md", "toml")[0])).unknowns > 0


def test_the_shapes_are_valid():
    rest = blocks("docs/scenes.md", "toml")[0]
    text = rest[: rest.index("[[region]]")] + blocks("docs/shapes.md", "toml")[0] + rest[rest.index("[[source]]") :]
    assert len(parse_scene(text).regions) == 8


@pytest.mark.slow
@pytest.mark.parametrize(
    ("pages", "last_name"),
    [
        (["README.md"], "gradient"),
        (["docs/python.md", "docs/far-field.md", "docs/derivatives.md", "docs/inversion.md"], "fit"),
        (["docs/layers.md"], "solution"),
    ],
)
def test_the_python_examples_run(pages, last_name, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "jaxcq" / "examples", tmp_path / "jaxcq" / "examples")
    monkeypatch.chdir(tmp_path)
    names = {}
    for page in pages:
        for block in blocks(page, "python"):
            exec(block, names)
    assert last_name in names
