"""The manual's examples run as they are written, and the reference holds exactly the public names."""

import pkgutil
import re
import shutil
from pathlib import Path
from types import ModuleType

import pytest

import jaxcq
from jaxcq.io._scene_file import format_scene, parse_scene

ROOT = Path(__file__).parent.parent


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)


def test_the_scene_file_is_valid():
    assert jaxcq.plan(parse_scene(blocks("docs/scenes.md", "toml")[0])).unknowns > 0


FRAGMENTS = [own for page in ("scenes", "transducers", "surroundings") for own in blocks(f"docs/{page}.md", "toml")][1:]


@pytest.mark.parametrize("fragment", FRAGMENTS, ids=lambda text: text.split()[0])
def test_each_fragment_fits_into_the_scene_file(fragment):
    whole = blocks("docs/scenes.md", "toml")[0]
    headings = re.findall(r"^\[+(\w+)", fragment, re.MULTILINE)
    others = [table for table in whole.split("\n\n") if table.split()[0].strip("[]") not in headings]
    assert format_scene(parse_scene("\n\n".join([*others, fragment]))) != format_scene(parse_scene(whole))


def test_the_stated_amplitudes_give_one_pascal_at_one_metre():
    (example,) = blocks("docs/scenes.md", "python")
    names = {}
    exec(example, names)
    stated = [float(number) for number in re.findall(r"# ([\d.]+) Pa", example)]
    assert names["peaks"] == pytest.approx(stated, abs=0.005)


def test_the_steady_scene_is_valid():
    scene = parse_scene(blocks("docs/steady-state.md", "toml")[0])
    assert scene.time is None and parse_scene(format_scene(scene)) == scene


def test_the_fish_is_a_body_of_revolution():
    assert "bodies of revolution" in jaxcq.plan(parse_scene(blocks("docs/revolution.md", "toml")[0])).notes[0]


def test_the_shapes_are_valid():
    rest = blocks("docs/scenes.md", "toml")[0]
    text = rest[: rest.index("[[region]]")] + blocks("docs/shapes.md", "toml")[0] + rest[rest.index("[[source]]") :]
    assert len(parse_scene(text).regions) == 8


def test_the_revolved_shapes_are_valid():
    (regions,) = [block for block in blocks("docs/shapes.md", "toml") if "revolved" in block]
    rest = """
        background = { speed = 1 }
        source = [{ type = "plane", direction = [0, 0, 1] }]
        receivers = { points = [[3, 0, 0]] }
    """
    shapes = [region.shape for region in parse_scene(rest + regions).regions]
    assert jaxcq.geometry.Skeleton(shapes).region_at([(0, 0, 3), (1.2, 0, 0.7)]).tolist() == [1, 2]


def test_the_examples_of_input_files_work(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("plain.csv").write_text(blocks("docs/files.md", "text")[0])
    assert jaxcq.load_signal("plain.csv").interval == pytest.approx(1e-7)
    Path("scope.csv").write_text("time,CH1,CH2\n0,1,4\n1,2,5\n2,3,7\n")
    names = {"jaxcq": jaxcq}
    exec(blocks("docs/files.md", "python")[0], names)
    assert names["pulse"].values.tolist() == [4, 5, 7]


def test_the_reference_holds_each_public_name_once():
    modules = [jaxcq, jaxcq.inverse, jaxcq.geometry, jaxcq.bem, jaxcq.cq, jaxcq.transmission]
    public = {getattr(module, name) for module in modules for name in module.__all__}
    public = {item for item in public if not isinstance(item, ModuleType)} - {jaxcq.__version__}
    pages = "".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs" / "reference").glob("*.md"))
    listed = [pkgutil.resolve_name(name) for name in re.findall(r"^::: (\S+)", pages, re.MULTILINE)]
    assert set(listed) == public
    assert len(listed) == len(public)
    # The site leaves out what has no docstring, and a dataclass makes up its own from its signature.
    assert [item for item in listed if not item.__doc__ or item.__doc__.startswith(f"{item.__name__}(")] == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("pages", "last_name"),
    [
        (["README.md"], "gradient"),
        (
            [
                "docs/python.md",
                "docs/steady-state.md",
                "docs/maps.md",
                "docs/far-field.md",
                "docs/derivatives.md",
                "docs/reduced.md",
                "docs/inversion.md",
            ],
            "fit",
        ),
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


def test_each_file_that_the_method_names_exists():
    named = re.findall(r"`(\w+/[\w/]+\.py)`", (ROOT / "docs" / "method.md").read_text(encoding="utf-8"))
    assert len(named) > 30 and [name for name in named if not (ROOT / "jaxcq" / name).exists()] == []
