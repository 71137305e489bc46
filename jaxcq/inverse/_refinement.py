"""The free forms with which a stage begins: close to the present shapes, in the detail that its waves can see."""

import math

import numpy as np

from .._support import SceneError, within
from ..geometry import FreeForm, boundary_of, free_form, free_form_through
from ..scene import Scene, layout_of, material_values, materials_of, with_shapes
from ._predictor import Stage
from ._unknowns import Unknowns, Vector

_ORDERS_IN_A_PERIOD = 1.3  # for each wavelength round the shape
_FURTHER_ORDERS = 3  # once all frequencies are fitted, since the data also see a little beyond
_SHRINKINGS = 0.0, 0.005, 0.02, 0.05  # by which the new forms may have to give way, as shares of their sizes


def refined_forms(unknowns: Unknowns, x: Vector, stage: Stage) -> dict[int, FreeForm]:
    scene, forms = unknowns.scene_at(x[: unknowns.count]), {}
    for region, limit in unknowns.free.items():
        order = max(_order_for(scene, region, stage), unknowns.forms[region].order if unknowns.forms else 1)
        if limit is not None:
            order = limit if stage.final else min(order, limit)
        with within(f"The shape of '{scene.regions[region - 1].name}' cannot be free"):
            forms[region] = free_form(scene.regions[region - 1].shape, order)
    touches = any(len(unknowns.bodies.touching(region)) > 1 for region in forms) and not unknowns.forms
    for share in _SHRINKINGS[touches:]:
        smaller = {region: _shrunk(form, share * _depth(unknowns, region)) for region, form in forms.items()}
        try:
            shapes = {k + 1: own.shape for k, own in enumerate(scene.regions)}
            shapes |= {region: form.shape(np.zeros(len(form.orders))) for region, form in smaller.items()}
            layout_of(with_shapes(scene, materials_of(scene), list(shapes.values())))
            break
        except SceneError:
            if share == _SHRINKINGS[-1]:
                raise
    return smaller


def _order_for(scene: Scene, region: int, stage: Stage) -> int:
    """By the waves outside it, which are those that leave for the receivers."""
    layout, samples = layout_of(scene), boundary_of(scene.regions[region - 1].shape)
    beside = layout.fluid_at(samples.points[:1] + samples.spacing / 100 * samples.normals[:1])[0]
    speed = material_values(scene, "speed")[beside if beside >= 0 else region]
    radius = (
        samples.measures.sum() / (2 * np.pi)
        if scene.dimension == 2
        else math.sqrt(samples.measures.sum() / (4 * np.pi))
    )
    order = round(_ORDERS_IN_A_PERIOD * 2 * np.pi * radius * stage.detail / speed)
    return order + _FURTHER_ORDERS if stage.cutoff is None else max(order, 1)


def _depth(unknowns: Unknowns, region: int) -> int:
    """1, plus the number of free shapes around it. An inclusion gives way more than its host."""
    return sum(unknowns.bodies.outlines.nested_in(host)[region] for host in unknowns.free)


def _shrunk(form: FreeForm, share: float) -> FreeForm:
    return free_form_through(form.nodes - share * (form.nodes - form.centre), form.order)
