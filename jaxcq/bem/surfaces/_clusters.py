"""Where the operators' moments are stored: densely, with one panel, for each pair of clusters of triangles.

Small clusters need few terms, and large ones repeat few unknowns along their borders. Two clusters of one
interface serve both of its regions with the same moments.

A pair of clusters holds the `PAIR_BLOCKS`, each row by row. A cluster with itself keeps the lower triangles of the
symmetric blocks, and adds K' into K.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from jaxtyping import Bool, Complex, Float, Int

from ..._support import groups
from ...geometry.surfaces import CENTRE, CORNERS, MIDDLES, Triangles
from ..common import DIRICHLET, NEUMANN, PAIR_BLOCKS, RADIAL_FUNCTIONS, WIDTH, chunks_for
from ._dofs import SurfaceDofs
from ._kernel import term_count

_MOST_CLUSTERS = 400
_DIAMETER_RATIO = 1.5  # between the sizes of cluster that are tried
_MOMENT_OVERHEAD = 6  # what a moment costs beside its weights, counted in terms
_LEAST_PANEL_WIDTH = 2.5  # in radii of the widest triangle, which must fit in a panel with room to spare


class _Balls:
    """Balls around sets of triangles."""

    def __init__(self, mesh: Triangles) -> None:
        self._mesh = mesh
        self._samples = mesh.patches.points(np.vstack([CORNERS, MIDDLES, CENTRE]))

    def around(self, members: Int[np.ndarray, " member"]) -> tuple[Float[np.ndarray, "3"], float]:
        """The centre and the radius."""
        x = self._samples[members].reshape(-1, 3)
        centre = (x.min(axis=0) + x.max(axis=0)) / 2
        between_samples = self._mesh.sagitta[members].max() / 5
        return centre, np.linalg.norm(x - centre, axis=1).max() + between_samples

    def diameter(self, members: Int[np.ndarray, " member"]) -> float:
        return 2 * self.around(members)[1]

    def split(self, members: Int[np.ndarray, " member"], diameter: float) -> Iterator[Int[np.ndarray, " _own"]]:
        """Halve along the longest axis, until each set fits in a ball of this diameter or is a single triangle."""
        if len(members) == 1 or self.diameter(members) <= diameter:
            yield members
            return
        centres = self._mesh.centres[members]
        along_longest_axis = centres[:, np.ptp(centres, axis=0).argmax()]
        for half in np.array_split(members[np.argsort(along_longest_axis, kind="stable")], 2):
            yield from self.split(half, diameter)


class ClusterPairs:
    """The pairs of clusters that share a region. A cluster lies on one interface, within `diameter`."""

    members: list[Int[np.ndarray, " _triangle"]]  # of each cluster
    regions: Bool[np.ndarray, "cluster region"]
    first: Int[np.ndarray, " pair"]  # the later cluster
    second: Int[np.ndarray, " pair"]
    doubled: int  # so many pairs serve two regions, and come first
    lower: Float[np.ndarray, " pair"]  # of its panel
    upper: Float[np.ndarray, " pair"]
    panel_width: float  # at least that of the widest
    chunks: Int[np.ndarray, "pair radial"]  # how many each row of coefficients takes
    starts: Int[np.ndarray, "pair block"]  # the first slots

    def __init__(self, dofs: SurfaceDofs, signs: Int[np.ndarray, "region triangle"], diameter: float) -> None:
        self._dofs = dofs
        balls = _Balls(dofs.elements)
        bounds = signs != 0
        first_region, last_region, is_used = bounds.argmax(axis=0), bounds[::-1].argmax(axis=0), bounds.any(axis=0)
        interfaces = [own for own in groups(first_region, last_region, is_used) if is_used[own[0]]]
        self.members = [cluster for own in interfaces for cluster in balls.split(own, diameter)]
        self.regions = bounds[:, [members[0] for members in self.members]].T
        self._unknowns = [dofs.of(members) for members in self.members]
        self._counts = np.array([np.bincount(own >= dofs.dirichlet_count, minlength=2) for own in self._unknowns])
        self._pair_up()
        self._choose_panels(balls)
        self._lay_out()

    def _pair_up(self) -> None:
        shared_regions = self.regions.astype(float) @ self.regions.T
        first, second = np.nonzero(np.tril(shared_regions))
        uses = shared_regions[first, second]
        most_used_first = np.argsort(-uses, kind="stable")
        self.first, self.second = first[most_used_first], second[most_used_first]
        self.doubled = int(np.sum(uses == 2))

    def _choose_panels(self, balls: _Balls) -> None:
        found = [balls.around(members) for members in self.members]
        centres = np.array([centre for centre, _ in found])
        radii = np.array([radius for _, radius in found])
        apart = np.linalg.norm(centres[self.first] - centres[self.second], axis=1)
        reach = radii[self.first] + radii[self.second]
        self.lower = np.maximum(apart - reach, 0)
        self.upper = np.minimum(apart + reach, balls.diameter(np.concatenate(self.members)))
        widest = float(np.max(self.upper - self.lower))
        self.panel_width = max(widest, _LEAST_PANEL_WIDTH * self._dofs.elements.radii.max())

    def _lay_out(self) -> None:
        """The blocks of one radial function follow each other in the same chunks."""
        with_itself = self.first == self.second
        self._sizes = np.zeros((len(self.first), len(PAIR_BLOCKS)), int)
        offsets = np.zeros_like(self._sizes)
        by_radial = np.zeros((len(self.first), RADIAL_FUNCTIONS), int)
        for block, (radial, test_trace, trial_trace) in enumerate(PAIR_BLOCKS):
            rows, columns = self._counts[self.first, test_trace], self._counts[self.second, trial_trace]
            moments = rows * columns
            if test_trace == trial_trace:
                moments = np.where(with_itself, rows * (rows + 1) // 2, moments)
            elif test_trace == DIRICHLET:
                moments = np.where(with_itself, 0, moments)
            self._sizes[:, block] = moments
            offsets[:, block] = by_radial[:, radial]
            by_radial[:, radial] += moments
        self.chunks = chunks_for(by_radial)
        first_chunks = np.cumsum(self.chunks).reshape(self.chunks.shape) - self.chunks
        self.starts = WIDTH * first_chunks[:, [block.radial for block in PAIR_BLOCKS]] + offsets

    @classmethod
    def smallest(
        cls,
        dofs: SurfaceDofs,
        signs: Int[np.ndarray, "region triangle"],
        wavenumbers: Complex[np.ndarray, "..."],
        accuracy: float,
    ) -> "ClusterPairs":
        """The clusters whose moments take the least memory."""

        def cost(pairs: ClusterPairs) -> float:
            terms = term_count(wavenumbers, pairs.panel_width, accuracy)
            return float(pairs.chunks.sum() * (terms + _MOMENT_OVERHEAD))

        best = latest = cls(dofs, signs, np.inf)
        diameter = best.panel_width / _DIAMETER_RATIO
        while diameter > dofs.elements.length.max() and len(latest.members) < _MOST_CLUSTERS:
            latest = cls(dofs, signs, diameter)
            best = min(best, latest, key=cost)
            diameter /= _DIAMETER_RATIO
        return best

    @cached_property
    def cluster(self) -> Int[np.ndarray, " triangle"]:
        found = np.full(len(self._dofs.degree), -1)
        for number, members in enumerate(self.members):
            found[members] = number
        return found

    @cached_property
    def _pair_numbers(self) -> Int[np.ndarray, "cluster cluster"]:
        found = np.full((len(self.members), len(self.members)), -1)
        found[self.first, self.second] = np.arange(len(self.first))
        return found

    def pair_of(self, test: Int[np.ndarray, "*#n"], trial: Int[np.ndarray, "*#n"]) -> Int[np.ndarray, "*n"]:
        """The pair of clusters that holds two triangles, the later one first; -1 for none."""
        return self._pair_numbers[self.cluster[test], self.cluster[trial]]

    def _unknowns_of(self, cluster: int, trace: int) -> Int[np.ndarray, " own"]:
        return np.split(self._unknowns[cluster], [self._counts[cluster, DIRICHLET]])[trace]

    @cached_property
    def _local_numbers(self) -> list[Int[np.ndarray, "_function triangle"]]:
        """Each trace's unknowns, counted within the triangle's cluster."""
        found = []
        for trace, numbers in ((DIRICHLET, self._dofs.dirichlet), (NEUMANN, self._dofs.neumann)):
            local = numbers.copy()
            for cluster, members in enumerate(self.members):
                own = numbers[members]
                local[members] = np.where(own < 0, -1, np.searchsorted(self._unknowns_of(cluster, trace), own))
            found.append(local.T)
        return found

    def slots(
        self, block: int, test: Int[np.ndarray, " n"], trial: Int[np.ndarray, " n"], rows: int, columns: int
    ) -> Int[np.ndarray, "rows columns n"]:
        """In one block, the slot of each test function with each trial function on pairs of triangles; -1 for none."""
        _, test_trace, trial_trace = PAIR_BLOCKS[block]
        a, b = self.cluster[test], self.cluster[trial]
        i = self._local_numbers[test_trace][:rows, None, test]
        j = self._local_numbers[trial_trace][None, :columns, trial]
        starts = self.starts[self._pair_numbers[a, b]].T
        found = starts[block] + i * self._counts[b, trial_trace] + j
        if test_trace == trial_trace:
            high, low = np.maximum(i, j), np.minimum(i, j)
            found = np.where(a == b, starts[block] + high * (high + 1) // 2 + low, found)
        elif test_trace == DIRICHLET:  # K' is transposed into K, which is the block before it
            found = np.where(a == b, starts[block - 1] + j * self._counts[a, DIRICHLET] + i, found)
        return np.where((i < 0) | (j < 0), -1, found)

    def entries(self, pair: int, block: int) -> tuple[Int[np.ndarray, " moment"], Int[np.ndarray, " moment"]]:
        """The two unknowns of each moment in a block of a pair of clusters, in the order of their slots."""
        _, test_trace, trial_trace = PAIR_BLOCKS[block]
        a, b = self.first[pair], self.second[pair]
        rows, columns = self._unknowns_of(a, test_trace), self._unknowns_of(b, trial_trace)
        if a == b and test_trace == trial_trace:
            i, j = np.tril_indices(len(rows))
        else:
            i, j = np.divmod(np.arange(self._sizes[pair, block]), max(1, len(columns)))
        return rows[i], columns[j]
