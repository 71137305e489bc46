"""Write the mesh files that the tests read. Needs `pip install gmsh trimesh`.

python -m experiments.validation.gmsh_meshes [DIR] [SIZE]
"""

import itertools
from pathlib import Path

import gmsh
import trimesh

from .._arguments import argument_parser


def _start(size: float) -> None:
    gmsh.clear()
    for key, value in (("General.Terminal", 0), ("Mesh.MeshSizeMin", size), ("Mesh.MeshSizeMax", size)):
        gmsh.option.setNumber(key, value)


def _write(path: Path, version: float = 4.1, binary: bool = False, save_all: bool = False) -> None:
    for key, value in (("MshFileVersion", version), ("Binary", binary), ("SaveAll", save_all)):
        gmsh.option.setNumber(f"Mesh.{key}", value)
    gmsh.write(str(path))


def _sides(dimension: int, tag: int) -> list[int]:
    return [side for _, side in gmsh.model.getBoundary([(dimension, tag)], oriented=False)]


def _two_boxes(size: float) -> tuple[list[int], list[int]]:
    """The boxes of jaxcq/examples/two_boxes.toml, and their faces."""
    _start(size)
    boxes = [(3, gmsh.model.occ.addBox(x, -0.4, -0.4, 0.75, 0.8, 0.8)) for x in (-0.75, 0)]
    gmsh.model.occ.fragment(boxes[:1], boxes[1:])
    gmsh.model.occ.synchronize()
    return _sides(3, 1), _sides(3, 2)


def write_boxes(folder: Path, size: float) -> None:
    for dimension, order in itertools.product((3, 2), (1, 2)):
        faces = _two_boxes(size)
        for tag, name in enumerate(["left", "right"]):
            gmsh.model.addPhysicalGroup(dimension, [tag + 1] if dimension == 3 else faces[tag], name=name)
        gmsh.model.mesh.generate(dimension)
        gmsh.model.mesh.setOrder(order)
        for version, binary in itertools.product((2.2, 4.1), (False, True)):
            kind, form = "volumes" if dimension == 3 else "surfaces", "binary" if binary else "text"
            name = f"boxes-{kind}-order{order}-{version}-{form}"
            _write(folder / f"{name}.msh", version, binary)

    left, right = map(set, _two_boxes(size))
    for name, tags in (("left", left - right), ("right", right - left), ("wall", left & right)):
        gmsh.model.addPhysicalGroup(2, sorted(tags), name=name)
    gmsh.model.mesh.generate(2)
    _write(folder / "boxes-open-groups.msh")
    gmsh.model.removePhysicalGroups(gmsh.model.getPhysicalGroups()[2:])
    _write(folder / "boxes-untagged-wall.msh", save_all=True)

    for name, tags in (("left", left), ("right", right)):
        _two_boxes(size)
        gmsh.model.addPhysicalGroup(2, sorted(tags))
        gmsh.model.mesh.generate(2)
        _write(folder / f"{name}-text.stl")
        _write(folder / f"{name}-binary.stl", binary=True)
        surface = trimesh.load_mesh(folder / f"{name}-text.stl")
        for ending, options in (
            ("text.obj", {"header": None}),
            ("text.ply", {"encoding": "ascii"}),
            ("binary.ply", {}),
        ):
            data = surface.export(file_type=ending[-3:], **options)
            data = data.encode() if isinstance(data, str) else data
            (folder / f"{name}-{ending}").write_bytes(data.replace(b"comment https://github.com/mikedh/trimesh\n", b""))


def write_round(folder: Path) -> None:
    """A second-order sphere, and a second-order disc around a core, as cells and as curves."""
    _start(0.8)
    ball = gmsh.model.occ.addSphere(0, 0, 0, 1)
    gmsh.model.occ.synchronize()
    gmsh.model.addPhysicalGroup(2, _sides(3, ball), name="ball")
    gmsh.model.mesh.generate(2)
    gmsh.model.mesh.setOrder(2)
    _write(folder / "ball.msh", binary=True)
    for dimension, name in ((2, "discs-cells.msh"), (1, "discs-curves.msh")):
        _start(0.3)
        discs = [(2, gmsh.model.occ.addDisk(0, 0, 0, radius, radius)) for radius in (1, 0.5)]
        parts = gmsh.model.occ.fragment(discs[:1], discs[1:])[1]
        gmsh.model.occ.synchronize()
        core = parts[1][0][1]
        ring = next(tag for _, tag in parts[0] if tag != core)
        for label, tag in (("ring", ring), ("core", core)):
            gmsh.model.addPhysicalGroup(dimension, [tag] if dimension == 2 else _sides(2, tag), name=label)
        gmsh.model.mesh.generate(dimension)
        gmsh.model.mesh.setOrder(2)
        _write(folder / name, 2.2 if dimension == 1 else 4.1)


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("out", nargs="?", default="tests/meshes", metavar="DIR")
    parser.add_argument("size", nargs="?", type=float, default=1.0, metavar="SIZE", help="of the boxes' elements")
    options = parser.parse_args()
    target = Path(options.out)
    target.mkdir(parents=True, exist_ok=True)
    gmsh.initialize()
    write_boxes(target, options.size)
    write_round(target)
    gmsh.finalize()
