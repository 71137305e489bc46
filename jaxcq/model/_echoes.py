"""Runs whose tolerance is relative to the scattered field, which may be far weaker than the total one.

No estimate knows how strong an echo will be, so ever finer plans are solved until two of them agree.
"""

import dataclasses
import warnings

import numpy as np
from jaxtyping import Float

from .._support import AccuracyWarning, CostWarning, PlanError
from ..planning import FINEST_TOLERANCE, discretise
from ..scene import TOLERANCES
from ._once import Solved, Traces, solve_once

_STEP = 10.0  # between the tolerances of two plans that are compared
_FAINTEST = 1e-9  # of the total field; a weaker echo is judged against that share of it


def settled_echoes(first: Solved, progress: bool, peaks: Float[np.ndarray, " source"] | None = None) -> Solved:
    """A run whose scattered traces err by at most the `first` one's tolerance, times their own peaks or these."""
    request, wanted = first.discretisation.request, first.tolerance
    solver = request.scene.solver
    if not first.unknowns or (solver.degree is not None and solver.mesh_size is not None):
        return first

    def run_at(tolerance: float, purpose: str) -> Solved:
        """A coarser plan is only compared, so it needs no pixels."""
        window = request.window if tolerance < wanted else None
        if tolerance < FINEST_TOLERANCE:
            raise PlanError("No finer plan is possible. Loosen the tolerance.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", CostWarning)  # the first plan has warned
            return solve_once(
                discretise(dataclasses.replace(request, tolerance=tolerance, window=window)), purpose, progress
            )

    def relative(errors: Float[np.ndarray, " source"], run: Solved) -> float:
        scale = _peaks(run.total - run.incident) if peaks is None else peaks
        largest = np.max(errors / np.maximum(scale, _FAINTEST * _peaks(run.total) + 1e-300))
        return float(request.devices.gather([largest]).max())  # processes may differ in the last digits

    def is_promised(run: Solved) -> bool:
        """By the tolerance for the total field, which holds where there is a direct wave."""
        strongest = np.maximum(_peaks(run.total), _peaks(run.incident))
        return bool(_peaks(run.incident).all()) and relative(run.tolerance * strongest, run) <= wanted

    def change(coarser: Solved, finer: Solved) -> float:
        """The same mesh twice would prove nothing."""
        difference = (finer.total - finer.incident) - (coarser.total - coarser.incident)
        return relative(_peaks(difference), finer) if finer.unknowns != coarser.unknowns else np.inf

    if is_promised(first):
        return first
    run, last_change = first, np.inf
    if _STEP * wanted <= TOLERANCES[1]:
        last_change = change(run_at(_STEP * wanted, " to check the echo"), first)
    while last_change > wanted and not is_promised(run):
        try:
            finer = run_at(run.tolerance / _STEP, " for weak echoes")
        except PlanError as error:
            state = f"last changed by {last_change:.1g}" if np.isfinite(last_change) else "could not be checked"
            message = f"The scattered field {state}, against a tolerance of {wanted:g}. {error}"
            warnings.warn(message, AccuracyWarning, stacklevel=4)
            break
        run, last_change = finer, change(run, finer)
    return run


def _peaks(traces: Traces) -> Float[np.ndarray, " source"]:
    return np.abs(traces).max(axis=(1, 2))
