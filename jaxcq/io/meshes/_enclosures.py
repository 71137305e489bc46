"""The regions that physical groups of interfaces enclose."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import shapely
from jaxtyping import Float, Int
from scipy.sparse import csr_array

from ..._support import SceneError, components, groups
from ...geometry import place
from ...geometry.surfaces import shells_of
from ._topology import distinct, ridges, unshared


class Body(NamedTuple):
    names: list[str]  # of the groups on its boundary
    faces: Int[np.ndarray, " face"]  # numbers of the interfaces, in order


def enclosures(
    points: Float[np.ndarray, "point dimension"],
    corners: Int[np.ndarray, "element corner"],
    members: dict[str, Int[np.ndarray, " _"]],
) -> list[Body]:
    """`corners` are those of all distinct interfaces, and `members` are the interfaces in each named group.

    A closed group bounds a body. Open groups name the spaces that all interfaces together enclose.
    """
    open_groups = {name: own for name, own in members.items() if len(unshared(ridges(corners[own])))}
    bodies = [Body([name], own) for name, own in members.items() if name not in open_groups]
    if open_groups:
        bodies += _named_by_open_groups(points, corners, open_groups, bodies)
    same = defaultdict(list)
    for body in bodies:
        same[body.faces.tobytes()].append(body)
    merged = [Body([name for body in equal for name in body.names], equal[0].faces) for equal in same.values()]
    rank = {name: k for k, name in enumerate(members)}
    return sorted(merged, key=lambda body: rank[body.names[0]])


def _named_by_open_groups(
    points: Float[np.ndarray, "point dimension"],
    corners: Int[np.ndarray, "element corner"],
    members: dict[str, Int[np.ndarray, " _"]],
    closed: list[Body],
) -> list[Body]:
    cells = _cells(points, corners)
    borders, sizes = _incidence(cells, len(corners)), np.array([len(cell) for cell in cells], int)
    is_named = np.zeros(len(cells), bool)
    for body in closed:
        is_named |= borders[body.faces].sum(axis=0) == sizes

    bodies, spread, loose = [], {}, {}
    for name, own in members.items():
        sides, shared = borders[own].sum(axis=1), borders[own].sum(axis=0)
        bordered = np.flatnonzero(shared == len(own))
        if np.any(sides == 0):
            loose[name] = own
        elif len(bordered) == 1:
            bodies.append(Body([name], cells[bordered[0]]))
            is_named[bordered] = True
        elif np.any(sides == 1):  # any other group is just an interface, with a cell on each side
            spread[name] = np.flatnonzero(shared)

    # A group on several cells joins those that have no name of their own, as the outside and a cavity of one body.
    unnamed = {name: own[~is_named[own]] for name, own in spread.items() if not is_named[own].all()}
    for names, own in _overlapping(unnamed):
        faces = np.concatenate([cells[cell] for cell in own])
        if len(np.unique(faces)) == len(faces):
            bodies.append(Body(names, np.sort(faces)))
            is_named[own] = True
    # Groups that enclose nothing are taken together, so that their gap is found and not the seams between them.
    for names, _ in _overlapping({name: np.unique(corners[own]) for name, own in loose.items()}):
        bodies.append(Body(names, np.unique(np.concatenate([loose[name] for name in names]))))
    for cell in () if loose else np.flatnonzero(~is_named):
        raise SceneError(
            f"The space that the interfaces enclose near {place(points[corners[cells[cell], 0]].mean(axis=0))} has no "
            "name, so it has no material. Put its boundary in a physical group of its own."
        )
    return bodies


def _incidence(sets: list[Int[np.ndarray, " _"]], count: int) -> csr_array:
    """(item, set): 1 where a set holds an item."""
    items, owners = np.concatenate([np.zeros(0, int), *sets]), np.repeat(np.arange(len(sets)), list(map(len, sets)))
    return csr_array((np.ones(len(items), int), (items, owners)), shape=(count, len(sets)))


def _overlapping(sets: dict[str, Int[np.ndarray, " _"]]) -> list[tuple[list[str], Int[np.ndarray, " _"]]]:
    """The names and the union of each chain of sets that share items."""
    if not sets:
        return []
    names, parts = list(sets), list(sets.values())
    items, owners = len(parts) + np.concatenate(parts), np.repeat(np.arange(len(parts)), list(map(len, parts)))
    chains = groups(components(items.max() + 1, owners, items)[: len(parts)])
    return [([names[k] for k in chain], np.unique(np.concatenate([parts[k] for k in chain]))) for chain in chains]


def _cells(
    points: Float[np.ndarray, "point dimension"], corners: Int[np.ndarray, "element corner"]
) -> list[Int[np.ndarray, " _"]]:
    """The interfaces around each enclosed space, without those of what it holds."""
    if corners.shape[1] == 3:
        return [np.unique(shell) for shell in shells_of(corners, points[corners])]
    lines = shapely.linestrings(points[corners])
    rims = shapely.get_exterior_ring(shapely.get_parts(shapely.polygonize(lines)))
    tree = shapely.STRtree(lines)
    return [np.sort(tree.query(rim, "covers")) for rim in rims]


def is_one_shell(corners: Int[np.ndarray, "element corner"]) -> bool:
    """Whether interfaces form a single closed curve or surface, which can bound only one region."""
    _, which, counts = distinct(ridges(corners))
    links = which.reshape(corners.shape)
    return bool(np.all(counts == 2)) and not components(len(counts), links[:, :-1].ravel(), links[:, 1:].ravel()).any()
