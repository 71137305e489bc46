"""The potentials of known Cauchy data at very many points, right up to the interfaces.

The points are gathered in small clusters. The sum over the Gauss nodes that are far from a cluster is a matrix
product. The few close pairs of a point and an element get moments of their own.
"""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int

from ..._support import DevicePolicy, even_batches, jax_array
from ...geometry.curves import as_pairs
from ..common import DOUBLE, RADIAL_FUNCTIONS, SINGLE, CauchyData, Moments, NearPairs, Probes, panel_terms
from ._assembly import integrate
from ._clusters import RUN, Nodes, Runs, cluster_points, interactions
from ._forms import NearForm, PointForm
from ._kernel import CurveKernel, PanelIndex
from ._panels import Resolution, panel_basis

_MOST_COLUMNS = 96  # frequencies times sets of Cauchy data, evaluated at a time
_CLOSE_FREQUENCIES = 6  # whose entries for the close pairs are held at a time


class FieldSampler(eqx.Module):
    kernel: CurveKernel
    close: Moments
    close_index: tuple[Int[Array, " entry"], Int[Array, " entry"], Int[Array, " entry"]]  # point, region, unknown
    nodes: Nodes[Array]
    clusters: Complex[Array, "cluster member"]  # the points
    slots: Int[Array, " point"]  # where each lies among the clusters; past the end for none
    far: Runs[Array]

    @classmethod
    def build(
        cls,
        form: PointForm,
        wavenumbers: Complex[np.ndarray, "frequency region"],
        accuracy: float,
        devices: DevicePolicy,
    ) -> "FieldSampler":
        """For the points of a form. Those of region -1, or of a region with no boundary, get zeros."""
        dofs, signs, points = form.dofs, form.signs, form.points
        regions = np.where(np.count_nonzero(signs, axis=1)[form.regions] > 0, form.regions, -1)
        clusters, phase = cluster_points(points, regions, np.abs(wavenumbers).max(axis=0))
        terms = panel_terms(accuracy, phase)
        panels = PanelIndex([Resolution(of_region, accuracy, terms) for of_region in wavenumbers.T])
        nodes, far, close_keys = interactions(dofs, signs, clusters, panels)

        pairs = NearPairs(dofs, Probes(as_pairs(points), regions), *np.divmod(close_keys, len(dofs.degree)))
        close = integrate(NearForm(dofs, signs, pairs), panels, devices)
        close_index = pairs.entry_point, regions[pairs.entry_point], pairs.entry_unknown
        slots = np.full(len(points), clusters.members.size)
        slots[clusters.members.ravel()] = np.arange(clusters.members.size)
        return cls(
            kernel=panels.kernel(),
            close=close,
            close_index=jax.tree.map(jax_array, close_index),
            nodes=jax.tree.map(jax_array, nodes),
            clusters=jax_array(points[clusters.members]),
            slots=jax_array(slots),
            far=jax.tree.map(jax_array, far),
        )

    def sample(
        self,
        sigma: Complex[np.ndarray, "frequency region"],
        cauchy_data: CauchyData,
    ) -> Complex[np.ndarray, "frequency point set"]:
        """`sign (S phi - D psi)`."""
        frequencies = len(sigma)
        batches = even_batches(frequencies, _MOST_COLUMNS // cauchy_data.sets)
        return np.concatenate([self._batch(sigma[batch], cauchy_data.take(batch)) for batch in batches])[:frequencies]

    @jax.jit
    def _batch(
        self, sigma: Complex[Array, "frequency region"], cauchy_data: CauchyData
    ) -> Complex[Array, "frequency point set"]:
        coefficients = self.kernel(sigma)
        return self._from_far(coefficients, cauchy_data) + self._from_close(coefficients, cauchy_data)

    def _from_close(
        self,
        coefficients: Complex[Array, "row term frequency"],
        cauchy_data: CauchyData,
    ) -> Complex[Array, "frequency point set"]:
        """A sparse matrix times the Cauchy data."""
        point, region, unknown = self.close_index
        frequencies = len(cauchy_data.values)
        point_count = len(self.slots)

        def at_frequencies(which: Int[Array, " some"]) -> Complex[Array, "some point set"]:
            entries = self.close.contract(coefficients[..., which]).T
            products = entries[..., None] * cauchy_data.take(which).at(region, unknown).swapaxes(0, 1)
            return jax.ops.segment_sum(products, point, point_count, indices_are_sorted=True).swapaxes(0, 1)

        batches = even_batches(frequencies, _CLOSE_FREQUENCIES)
        return jax.lax.map(at_frequencies, batches).reshape(batches.size, point_count, -1)[:frequencies]

    def _from_far(
        self,
        coefficients: Complex[Array, "row term frequency"],
        cauchy_data: CauchyData,
    ) -> Complex[Array, "frequency point set"]:
        """The sum over nodes `y` and terms `k` of `b_k(r) (single_k phi(y) - double_k psi(y) n . (x - y) / r^2)`.

        The factors that depend on the point `x` are real, and make the left of a product. The others make the right,
        with their real and imaginary parts as separate columns. The product has the precision of the Cauchy data.
        """
        nodes = self.nodes
        terms = coefficients.shape[1]
        frequencies, _, _, sets = cauchy_data.values.shape
        real = cauchy_data.values.real.dtype
        strengths = self._strengths(cauchy_data).astype(real)
        by_radial = (
            coefficients.astype(cauchy_data.values.dtype)
            .reshape(-1, RADIAL_FUNCTIONS, terms, frequencies)
            .transpose(1, 2, 0, 3)
        )
        tables = [jnp.stack([by_radial[radial].real, by_radial[radial].imag], axis=2) for radial in (SINGLE, DOUBLE)]
        over_first_axes = (((0,), (0,)), ((), ()))

        def add(total: Array, run: Runs[Array]) -> tuple[Array, None]:
            cluster, node, panel, lower, upper = run
            # A padding node takes a harmless distance; its weight is zero.
            d = jnp.where(node[:, None] > 0, self.clusters[cluster] - nodes.position[node, None], upper[:, None])
            r = jnp.sqrt(d.real**2 + d.imag**2)
            basis = panel_basis(r, lower[:, None], upper[:, None], 0.0, terms)
            dipole = -(nodes.dipole[node, None] * d.conj()).real / r**2
            for layer, left in enumerate([basis, basis * dipole]):
                table = tables[layer][:, panel, None]
                strength = strengths[node, layer]
                right = table[..., 0, :] * strength[:, 0] + table[..., 1, :] * strength[:, 1]
                factors = left.astype(real).reshape(terms * RUN, -1), right.reshape(terms * RUN, -1)
                total = total.at[cluster].add(jax.lax.dot_general(*factors, over_first_axes, precision="highest"))
            return total, None

        # The points that are in no cluster read the zeros of a further one.
        total = jnp.zeros((len(self.clusters) + 1, self.clusters.shape[1], 2 * sets * frequencies))
        if len(self.far.cluster):
            total, _ = jax.lax.scan(add, total, self.far)
        by_point = total.reshape(-1, 2, sets, frequencies)[self.slots]
        return jax.lax.complex(by_point[:, 0], by_point[:, 1]).transpose(2, 0, 1)

    def _strengths(self, cauchy_data: CauchyData) -> Float[Array, "node 2 2 2*set frequency"]:
        """The weighted `phi` and `psi` at each node, each times 1 and times `i`, as real and then imaginary parts."""
        nodes = self.nodes
        of_element = jnp.moveaxis(cauchy_data.at(nodes.region[:, None, None], nodes.unknowns), 0, -1)
        traces = jnp.einsum("ykw,ykwsf->yksf", nodes.functions, of_element)
        return jnp.stack([jnp.concatenate([z.real, z.imag], axis=2) for z in (traces, 1j * traces)], axis=2)
