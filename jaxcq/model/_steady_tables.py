"""The tables of a model that gives only the steady state."""

import dataclasses
import warnings
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Bool, Complex

from .._support import AccuracyWarning, PlanError, Values, jax_array, namespace
from ..calibration import LAYERS
from ..planning import Limits, Plan, Request, SteadyPlan, plan_steady_model
from ._forward import SteadyForward, compiled_response

_SLACK = 1e-9  # so that rounding does not refuse an s that was planned for


class SteadyTables(NamedTuple):
    forward: SteadyForward
    limits: Limits
    plan: Plan

    @classmethod
    def build(cls, request: Request) -> "SteadyTables":
        with jax.ensure_compile_time_eval():
            plan = plan_steady_model(request, LAYERS.sponge_scales[0])
            plan.mesh.warn_if_out_of_reach(request.tolerance)
            if request.layout.closure is None:
                forward = SteadyForward.of(plan)
            else:
                plan, forward = _beyond_the_sponge(request, plan)
            return cls(forward, jax.tree.map(jax_array, plan.limits), plan.summary)


def are_served(request: Request, highest: float, s: Complex[Values, " frequency"]) -> Bool[Values, " frequency"]:
    """By tables that resolve frequencies up to the `highest`. A sponge holds only where it was checked."""
    xp = namespace(s)
    if request.layout.closure is None:
        return xp.abs(s) <= 2 * np.pi * highest * (1 + _SLACK)
    return xp.any(xp.abs(s[:, None] - request.s) <= _SLACK * np.abs(request.s), axis=1)


def with_settled_sponge(request: Request) -> Request:
    """With the `sponge_scale` that a model of this request would choose."""
    if request.layout.closure is None or not request.is_steady:
        return request
    plan, _ = _beyond_the_sponge(request, plan_steady_model(request, LAYERS.sponge_scales[0]))
    return dataclasses.replace(request, sponge_scale=plan.request.sponge_scale)


def _beyond_the_sponge(request: Request, plan: SteadyPlan) -> tuple[SteadyPlan, SteadyForward]:
    """The layers are cut off ever farther out, until that no longer changes the scene's own response."""
    forward = SteadyForward.of(plan)
    response, change = _own_response(request, forward), np.inf
    remedy = "A layer may guide a wave near its cut-off. Give it some loss, or give s a real part."
    for scale in LAYERS.sponge_scales[1:]:
        try:
            plan = plan_steady_model(request, scale)
        except PlanError as error:
            remedy = str(error)
            break
        del forward  # frees its memory for the next
        forward = SteadyForward.of(plan)
        previous, response = response, _own_response(request, forward)
        changes = np.abs(response - previous).max(axis=2) / (np.abs(response).max(axis=2) + 1e-300)
        change = float(request.devices.gather([changes.max()]).max())  # processes may differ in the last digits
        if change <= request.tolerance:
            return plan, forward
    state = f"changed the response by {change:.1g}" if change < np.inf else "could not be checked"
    warnings.warn(f"Where the layers are cut off {state}. {remedy}", AccuracyWarning, stacklevel=5)
    return plan, forward


def _own_response(request: Request, forward: SteadyForward) -> Complex[np.ndarray, "frequency source receiver"]:
    response = compiled_response(forward, request.scene.materials, None, request.s, field="total")
    return forward.transfer.converged(np.asarray(response))
