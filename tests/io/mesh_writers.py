"""Solids of known volume, and the many valid ways in which programs write them."""

import struct

import numpy as np
from scipy.spatial.transform import Rotation


def prism(base, height=1.0):
    """Points, and faces that turn outwards if the base is anticlockwise."""
    n = len(base)
    points = np.array([(x, y, z) for z in (0, height) for x, y in base], float)
    walls = [[k, (k + 1) % n, n + (k + 1) % n, n + k] for k in range(n)]
    return points, [list(range(n))[::-1], list(range(n, 2 * n)), *walls]


def fanned(faces):
    return [[face[0], face[k], face[k + 1]] for face in faces for k in range(1, len(face) - 1)]


CUBE, SQUARES = prism([(0, 0), (1, 0), (1, 1), (0, 1)])
TRIANGLES = fanned(SQUARES)


def turned(points, seed):
    return Rotation.random(random_state=seed).apply(points) + np.array([0.3, -0.2, 0.5])


def random_solid(rng):
    """A turned prism on a jagged base: points, polygons, the same as triangles and quadrangles, and the volume."""
    n, height = int(rng.integers(4, 12)), rng.uniform(0.3, 2)
    z = rng.uniform(0.3, 1, n) * np.exp(2j * np.pi * (np.arange(n) + rng.uniform(0, 0.6, n)) / n)
    points, faces = prism(np.column_stack([z.real, z.imag]), height)
    points = turned(np.vstack([points, [0, 0, 0], [0, 0, height]]), int(rng.integers(1000)))
    ends = [[2 * n + end, *np.roll(faces[end], k)[:2].tolist()] for end in (0, 1) for k in range(n)]
    polygons = [np.roll(face, rng.integers(len(face)))[:: rng.choice([-1, 1])].tolist() for face in faces]
    return points, polygons, ends + polygons[2:], height * (z.conj() * np.roll(z, -1)).imag.sum() / 2


def _pick(rng, *choices):
    """The first, which is the plainest, if there is no generator."""
    return choices[0 if rng is None else rng.integers(len(choices))]


def _encoded(lines, rng):
    gap, end = _pick(rng, " ", "\t", "  "), _pick(rng, "\n", "\r\n", "\r", " \n\n")
    text = end.join(gap.join(map(str, line)) for line in lines) + _pick(rng, end, "")
    return text.encode(_pick(rng, "utf-8", "utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"))


def obj(points, faces, rng=None):
    colour, tail = _pick(rng, [], [1.0], [0.5, 0.2, 1]), _pick(rng, "", "/1", "//1", "/-1/1")
    lines = [["# from C:\\models\\"], ["mtllib", "a/b c.mtl"], ["o", "v\\"]]
    lines += [["v", *point, *colour] for point in points.tolist()] + [["vt", 0, 1], ["vn", 0, 0, 1]]
    for face in faces:
        first, *rest = (f"{k + _pick(rng, 1, -len(points))}{tail}" for k in face)
        lines += _pick(rng, [], [["g", "f"], ["usemtl", "b\u00e9ton"], ["s", "off"]])
        lines += _pick(rng, [["f", first, *rest]], [["f", first, "\\"], rest], [["", "f", first, *rest, "# 1"]])
    return _encoded([*lines, *_pick(rng, [], [["v", 9, 9, 9]])], rng)


def text_stl(points, faces, rng=None):
    name = _pick(rng, "part", "", "vertex 1 endloop")
    lines = [["solid", name]]
    for k, face in enumerate(faces):
        lines += _pick(rng, [], [], [["endsolid", name], ["solid", k]])
        vertices = [["vertex", *point] for point in points[face].tolist()]
        lines += [["facet", "normal", 0, "nan", 0], ["outer", "loop"], *vertices, ["endloop"], ["endfacet"]]
    case = _pick(rng, str.lower, str.upper)
    return _encoded([[case(str(word)) for word in line] for line in [*lines, ["endsolid", name]]], rng)


def binary_stl(points, faces, rng=None):
    triangles = fanned(faces)
    header = _pick(rng, b"", b"solid part", b"solid " + 74 * b"x", b"ply", "solid".encode("utf-16")).ljust(80)
    records = [struct.pack("<12fH", 0, 0, 0, *points[row].ravel(), _pick(rng, 0, 31)) for row in triangles]
    return header + struct.pack("<I", len(records)) + b"".join(records) + _pick(rng, b"", b"\r\n", 150 * b"\0")


def ply(points, faces, rng=None):
    form = _pick(rng, "ascii", "binary_little_endian", "binary_big_endian")
    real, count = _pick(rng, ("double", "d"), ("float32", "f")), _pick(rng, ("uchar", "B"), ("int", "i"))
    index, name = _pick(rng, ("int", "i"), ("ushort", "H")), _pick(rng, "vertex_indices", "vertex_index")
    vertex = (
        "vertex",
        [["uchar", "red"], *([real[0], axis] for axis in "zxy"), ["float", "quality"]],
        [(f"B3{real[1]}f", [7, z, x, y, 0.5]) for x, y, z in points.tolist()],
    )
    face = (
        "face",
        [["list", "uchar", "float", "texcoord"], ["list", count[0], index[0], name], ["short", "flags"]],
        [
            (f"B{k % 3}f{count[1]}{len(f)}{index[1]}h", [k % 3, *k % 3 * [0.5], len(f), *f, -1])
            for k, f in enumerate(faces)
        ],
    )
    edge = "edge", [["int", "vertex1"], ["int", "vertex2"]], [("2i", [0, 1])]
    header, rows = [["ply"], ["format", form, "1.0"], ["comment", "element face end_header"]], []
    for element, properties, own in _pick(rng, [vertex, face], [edge, face, vertex], [vertex, edge, face]):
        header += [["element", element, len(own)], *(["property", *words] for words in properties)]
        rows += own
    if form == "ascii":
        return _encoded([*header, ["end_header"], *(values for _, values in rows)], rng)
    end, order = _pick(rng, "\n", "\r\n"), "<" if "little" in form else ">"
    start = "".join(" ".join(map(str, line)) + end for line in [*header, ["end_header"]]).encode()
    return start + b"".join(struct.pack(order + codes, *values) for codes, values in rows) + _pick(rng, b"", b"\n")


def msh(points, elements, tags=0, names=(), rng=None, types=None, entities=None):
    """Version 2.2. `tags` are physical, and `names` are (dimension, tag, name). `types` is by the number of nodes."""
    types, tags = types or {2: 1, 3: 2, 4: 3}, np.broadcast_to(tags, len(elements)).tolist()
    numbers = (np.arange(len(points)) if rng is None else 3 * rng.permutation(len(points))) + 1
    nodes = [[k, *point, 0.0][:4] for k, point in zip(numbers.tolist(), np.asarray(points).tolist(), strict=True)]
    rows = [
        [k + 1, types[len(own)], 2, tag, entity, *numbers[list(own)].tolist()]
        for k, (own, tag, entity) in enumerate(zip(elements, tags, entities or [t or 1 for t in tags], strict=True))
    ]
    order, section = _pick(rng, None, "<", ">"), _pick(rng, "Nodes", "ParametricNodes")
    places = [[k % 4, 1, *k % 4 % 3 * [0.5]] if section != "Nodes" else [] for k in range(len(nodes))]
    named = [["$PhysicalNames"], [len(names)], *([d, k, f'"{n}"'] for d, k, n in names), ["$EndPhysicalNames"]]
    if order is None:
        lines = [["$MeshFormat"], [2.2, 0, 8], ["$EndMeshFormat"], *named, [f"${section}"], [len(nodes)]]
        lines += [*(node + place for node, place in zip(nodes, places, strict=True)), [f"$End{section}"]]
        return _encoded([*lines, ["$Elements"], [len(rows)], *rows, ["$EndElements"]], rng)
    parts = [b"$MeshFormat\n2.2 1 8\n", struct.pack(order + "i", 1), b"\n$EndMeshFormat\n", _encoded(named, None)]
    parts.append(f"${section}\n{len(nodes)}\n".encode())
    for node, place in zip(nodes, places, strict=True):
        parts.append(struct.pack(order + "i3d" + ("ii" + "d" * len(place))[: len(place)], *node, *place))
    parts.append(f"\n$End{section}\n$Elements\n{len(rows)}\n".encode())
    parts += [struct.pack(f"{order}{len(row) + 1}i", row[1], 1, 2, row[0], *row[3:]) for row in rows]
    return b"".join([*parts, b"\n$EndElements\n"])


def msh4(points, elements, tags=0, names=(), rng=None):
    """Version 4.1 as text, with a surface for each face."""
    tags, n = np.broadcast_to(tags, len(elements)).tolist(), len(points)
    lines = [["$MeshFormat"], [4.1, 0, 8], ["$EndMeshFormat"], ["$PhysicalNames"], [len(names)]]
    lines += [
        *([d, k, f'"{name}"'] for d, k, name in names),
        ["$EndPhysicalNames"],
        ["$Entities"],
        [0, 0, len(tags), 0],
    ]
    lines += [[k + 1, *6 * [0], *([1, tag] if tag else [0]), 0] for k, tag in enumerate(tags)]
    lines += [["$EndEntities"], ["$Nodes"], [1, n, 1, n], [2, 1, 0, n], *([k + 1] for k in range(n)), *points.tolist()]
    lines += [["$EndNodes"], ["$Elements"], [len(tags), len(tags), 1, len(tags)]]
    for k, own in enumerate(elements, 1):
        lines += [[2, k, len(own) - 1, 1], [k, *(node + 1 for node in own)]]
    return _encoded([*lines, ["$EndElements"]], rng)
