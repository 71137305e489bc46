"""Where the operators' moments are stored: one dense block, with one panel, for each pair of clusters of triangles.

Small clusters need few terms, and large ones repeat few unknowns along their borders. Two clusters of one
interface serve both of its regions with the same moments.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ..._support import groups
from ...geometry.surfaces import CENTRE, CORNERS, MIDDLES
from ..common import DIRICHLET, DOUBLE, NEUMANN, PAIR_BLOCKS, RADIAL_FUNCTIONS, SINGLE, SINGLE_SQUARED, WIDTH
from ._dofs import SurfaceDofs
from ._kernel import term_count

_MOST_CLUSTERS = 400


class Blocks:
    """`signs` is (region, triangle). Each cluster is at most `diameter` across, unless it is a single triangle."""

    def __init__(self, dofs: SurfaceDofs, signs: np.ndarray, diameter: float) -> None:
        self.dofs, mesh, present = dofs, dofs.elements, signs != 0
        samples = mesh.patches.points(np.vstack([CORNERS, MIDDLES, CENTRE]))

        def ball(members: np.ndarray) -> tuple[np.ndarray, float]:
            x = samples[members].reshape(-1, 3)
            centre = (x.min(axis=0) + x.max(axis=0)) / 2
            return centre, np.linalg.norm(x - centre, axis=1).max() + mesh.sagitta[members].max() / 5

        def halve(members: np.ndarray) -> Iterator[np.ndarray]:
            if len(members) == 1 or 2 * ball(members)[1] <= diameter:
                yield members
                return
            x = mesh.centres[members]
            for half in np.array_split(members[np.argsort(x[:, np.ptp(x, axis=0).argmax()], kind="stable")], 2):
                yield from halve(half)

        interfaces = groups(present.argmax(axis=0), present[::-1].argmax(axis=0), present.any(axis=0))
        self.members = [part for own in interfaces if present[:, own[0]].any() for part in halve(own)]
        self.unknowns = [dofs.of(members) for members in self.members]
        self.counts = np.array([np.bincount(own >= dofs.dirichlet_count, minlength=2) for own in self.unknowns])
        self.regions = present[:, [members[0] for members in self.members]].T  # (cluster, region)
        uses = self.regions.astype(float) @ self.regions.T
        a, b = np.nonzero(np.tril(uses))
        self.first, self.second = (values[np.argsort(-uses[a, b], kind="stable")] for values in (a, b))
        self.doubled = int(np.sum(uses[a, b] == 2))  # these blocks come first

        centres, radii = map(np.array, zip(*map(ball, self.members), strict=True))
        apart = np.linalg.norm(centres[self.first] - centres[self.second], axis=1)
        reach = radii[self.first] + radii[self.second]
        self.lower = np.maximum(apart - reach, 0)
        self.upper = np.minimum(apart + reach, 2 * ball(np.concatenate(self.members))[1])
        self.width = max(float(np.max(self.upper - self.lower)), 2.5 * mesh.radii.max())

        # A block's parts follow `PAIR_BLOCKS`. One on the diagonal keeps triangles, and only one of K and K'.
        rows, columns, diagonal = self.counts[self.first], self.counts[self.second], self.first == self.second
        sizes = np.stack([rows[:, i] * columns[:, j] for _, i, j in PAIR_BLOCKS], axis=1)
        for part, (_, i, j) in enumerate(PAIR_BLOCKS):
            sizes[diagonal, part] = (
                (sizes[diagonal, part] + rows[diagonal, i]) // 2 if i == j else sizes[diagonal, part] * i
            )
        self.sizes, kinds = sizes, np.array([kind for kind, _, _ in PAIR_BLOCKS])
        self.chunks = -(-(sizes @ (kinds[:, None] == [SINGLE, SINGLE_SQUARED, DOUBLE])) // WIDTH)  # (block, kind)
        starts = WIDTH * (np.cumsum(self.chunks) - self.chunks.ravel()).reshape(-1, RADIAL_FUNCTIONS)
        self.starts = starts[:, kinds] + sizes @ np.triu(kinds[:, None] == kinds, 1)  # (block, part)

    @classmethod
    def smallest(cls, dofs: SurfaceDofs, signs: np.ndarray, wavenumbers: np.ndarray, accuracy: float) -> "Blocks":
        """The clusters whose moments take the least memory."""

        def cost(blocks: Blocks) -> float:
            return float(blocks.chunks.sum() * (term_count(wavenumbers, blocks.width, accuracy) + 6))

        best = last = cls(dofs, signs, np.inf)
        diameter = best.width
        while (diameter := diameter / 1.5) > dofs.elements.length.max() and len(last.members) < _MOST_CLUSTERS:
            last = cls(dofs, signs, diameter)
            best = min(best, last, key=cost)
        return best

    @cached_property
    def cluster(self) -> np.ndarray:
        found = np.full(len(self.dofs.degree), -1)
        for k, members in enumerate(self.members):
            found[members] = k
        return found

    @cached_property
    def index(self) -> np.ndarray:
        """The block of each pair of clusters, the later one first; -1 for none."""
        found = np.full((len(self.members),) * 2, -1)
        found[self.first, self.second] = np.arange(len(self.first))
        return found

    @cached_property
    def _local(self) -> list[np.ndarray]:
        """Each trace's unknowns (function, triangle), counted within the triangle's cluster."""
        found = [self.dofs.dirichlet.copy(), self.dofs.neumann.copy()]
        for members, unknowns, counts in zip(self.members, self.unknowns, self.counts, strict=True):
            for trace, numbers in enumerate(found):
                own = numbers[members]
                numbers[members] = np.where(own < 0, -1, np.searchsorted(unknowns, own) - trace * counts[0])
        return [numbers.T for numbers in found]

    def slots(self, part: int, test: np.ndarray, trial: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
        """The place of each moment (test function, trial function, pair) of one part; -1 for none."""
        (_, row_trace, column_trace), a, b = PAIR_BLOCKS[part], self.cluster[test], self.cluster[trial]
        i, j = self._local[row_trace][: shape[0], None, test], self._local[column_trace][None, : shape[1], trial]
        starts = self.starts[self.index[a, b]].T
        found = starts[part] + i * self.counts[b, column_trace] + j
        if row_trace == column_trace:
            high = np.maximum(i, j)
            found = np.where(a == b, starts[part] + high * (high + 1) // 2 + np.minimum(i, j), found)
        elif row_trace == DIRICHLET:
            found = np.where(a == b, starts[part - 1] + j * self.counts[a, DIRICHLET] + i, found)
        return np.where((i < 0) | (j < 0), -1, found)

    def entries(self, block: int, part: int) -> tuple[np.ndarray, np.ndarray]:
        """The two unknowns of each moment of a part, in the order of their slots."""
        (_, row_trace, column_trace), a, b = PAIR_BLOCKS[part], self.first[block], self.second[block]
        rows, columns = (
            np.split(self.unknowns[k], self.counts[k, :NEUMANN])[trace]
            for k, trace in ((a, row_trace), (b, column_trace))
        )
        if a == b and row_trace == column_trace:
            i, j = np.tril_indices(len(rows))
        else:
            i, j = np.divmod(np.arange(self.sizes[block, part]), max(1, len(columns)))
        return rows[i], columns[j]
