"""The potentials of known Cauchy data at very many points. Each pair's moments are used at once, and not kept."""

from typing import Any

import numpy as np

from ..._support import groups, in_parallel
from ..common import POINT_BLOCKS
from ._kernel import coefficients, panel_nodes


def sample_fields(
    integration: Any, points: np.ndarray, regions: np.ndarray, sigma: np.ndarray, cauchy_data: np.ndarray
) -> np.ndarray:
    dofs, (count, _, _, sets) = integration.dofs, cauchy_data.shape

    def work(job: tuple[int, np.ndarray, np.ndarray]) -> np.ndarray:
        (region, p, f), (panels, blocks) = job, integration.point_job(points, job)
        _, first, which = np.unique(panels.lower, return_index=True, return_inverse=True)
        radii = panel_nodes(panels.lower[first], panels.upper[first], panels.terms)
        tables = coefficients(radii, sigma[:, region], np)
        found = np.zeros((len(p), count * sets), complex)
        for rows in groups(f, which):
            for (kind, trace), block in zip(POINT_BLOCKS, blocks, strict=True):
                j = dofs.on(trace, f[rows[0]], dofs.degree[f[0]])
                strengths = cauchy_data[:, region, j].swapaxes(0, 1) * (j >= 0)[:, None, None]
                right = (tables[which[rows[0]], kind, :, None, :, None] * strengths).reshape(-1, count * sets)
                found[rows] += (block[rows].reshape(len(rows), -1) @ np.ascontiguousarray(right).view(float)).view(
                    complex
                )
        return found

    total = np.zeros((len(points), count * sets), complex)
    for (_, p, _), values in in_parallel(work, integration.point_jobs(regions)):
        np.add.at(total, p, values)
    return total.reshape(-1, count, sets).swapaxes(0, 1)
