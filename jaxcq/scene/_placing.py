"""From a scene's parts to its `Layout`: find where each source and receiver lies, and refuse those that cannot."""

import contextlib
from functools import partial

import numpy as np

from .._support import MOST_SOURCES, SceneError, check, modulus, step
from ..bem import Obstacles
from ..geometry import Axis, Bowl, Layer, Revolved, interfaces_of
from ._closure import Closure
from ._initial import InitialPressure, blobs_of
from ._layout import Layout
from ._location import ON_INTERFACE, locate
from ._materials import Material
from ._parts import Parts
from ._sources import PlaneWave, SourceArray, emitters, is_steered, placed_elements, steering_delays
from ._symmetry import axis_of, needs_too_many_modes
from ._walls import BOUNDARIES, Wall


def lay_out(parts: Parts, closure: Closure | None = None) -> Layout:
    """Without a `closure`, any layers get one that serves for checks and pictures."""
    axis = axis_of(parts)
    if axis is None:
        return _laid_out(parts, closure, None)
    in_general = parts._replace(symmetry=False)
    try:
        layout = _laid_out(parts, closure, axis)
    except SceneError:
        if any(isinstance(region.shape, Revolved | Bowl) for region in parts.regions):
            raise
        return _laid_out(in_general, closure, None)  # its messages name places in space
    if closure is None and needs_too_many_modes(layout):
        with contextlib.suppress(SceneError):
            return _laid_out(in_general, None, None)
    return layout


def _laid_out(parts: Parts, closure: Closure | None, axis: Axis | None) -> Layout:
    if closure is None and any(isinstance(region.shape, Layer) for region in parts.regions):
        closure = _closure_around(parts, axis)
    layout = _located(parts, closure, axis)
    _refuse_points_on_hard_screens(layout)
    _refuse_transducers_on_fits(layout)
    _give_each_emitter_a_fluid(layout)
    _refuse_infinite_echoes(layout)
    _steer_arrays(layout)
    return layout


def _located(parts: Parts, closure: Closure | None, axis: Axis | None) -> Layout:
    regions, sources = parts.regions, parts.sources
    shapes, frame = [region.shape for region in regions], closure and closure.frame
    interfaces = interfaces_of(shapes, [region.name for region in regions], parts.dimension, frame, axis)
    walls = {k: medium for k, medium in enumerate(parts.media) if isinstance(medium, Wall)}
    obstacles = Obstacles(*([k for k, wall in walls.items() if wall.boundary == own] for own in BOUNDARIES))

    is_fluid = np.array([isinstance(medium, Material) for medium in parts.media])
    split = partial(blobs_of, interfaces=interfaces, is_fluid=is_fluid)
    rows = [(k, emitter) for k, source in enumerate(sources) for emitter in emitters(source, split)]
    check.at_most("sources and elements of arrays", len(rows), MOST_SOURCES, "Split them over several scenes.")
    owner, places = np.array([k for k, _ in rows]), np.array([emitter.place for _, emitter in rows])
    is_plane = np.array([isinstance(source, PlaneWave) for source in sources])[owner]
    places[is_plane] /= modulus(places[is_plane])[:, None]
    emitter_shapes = {k: emitter.shape for k, (_, emitter) in enumerate(rows) if emitter.shape is not None}
    _, channel = np.unique([MOST_SOURCES * k + emitter.signal for k, emitter in rows], return_inverse=True)

    receivers, names = np.array(parts.receivers.points), parts.receivers.names
    receiver_shapes = placed_elements(parts.receivers.element, parts.receivers.points)
    for k, shape in receiver_shapes.items():
        receivers[k] = shape._middle
    count = len(places) + len(receivers)
    with step(f"Locating {count:,} sources and receivers", count) as advance:
        is_on = (interfaces.distance(places) <= ON_INTERFACE * interfaces.snap) & ~is_plane
        sending = locate(interfaces, places, is_on, emitter_shapes, lambda k: f"Source '{sources[owner[k]].name}'")
        advance(0.5)
        is_on = interfaces.touches(receivers)
        receiving = locate(interfaces, receivers, is_on, receiver_shapes, lambda k: f"Receiver '{names[k]}'")
    return Layout(
        parts=parts,
        interfaces=interfaces,
        closure=closure,
        axis=axis,
        obstacles=obstacles,
        is_plane=is_plane,
        emitters=places,
        emitter_shapes=emitter_shapes,
        emitter_blobs={k: emitter.blobs for k, (_, emitter) in enumerate(rows) if emitter.blobs is not None},
        emitter_region=np.where(is_plane, 0, sending.region),
        emitter_on_interface=sending.on_interface,
        owner=owner,
        channel=channel,
        delays=np.array([emitter.delay for _, emitter in rows]),
        weights=np.array([emitter.weight for _, emitter in rows]),
        receivers=receivers,
        receiver_shapes=receiver_shapes,
        receiver_region=receiving.region,
        on_interface=receiving.on_interface,
    )


def _refuse_points_on_hard_screens(layout: Layout) -> None:
    if not layout.is_screen.any():
        return
    parts = layout.parts
    sending, receiving = (np.flatnonzero(own).tolist() for own in (layout.emitter_on_interface, layout.on_interface))
    on_interfaces = [(f"Source '{parts.sources[layout.owner[k]].name}'", layout.emitters[k]) for k in sending]
    on_interfaces += [(f"Receiver '{parts.receivers.names[k]}'", layout.receivers[k]) for k in receiving]
    for name, position in on_interfaces:
        screen = layout.interfaces.regions_near(position)[1]
        if layout.is_screen[screen] and screen in layout.obstacles.hard:
            raise SceneError(
                f"{name} lies on {parts.medium_names[screen]}, a hard screen whose two sides differ. Move it a little "
                "to one of them."
            )


def _refuse_transducers_on_fits(layout: Layout) -> None:
    sending, receiving = list(layout.emitter_shapes), list(layout.receiver_shapes)
    is_any_on = layout.emitter_on_interface[sending].any() or layout.on_interface[receiving].any()
    if is_any_on and any(getattr(region.shape, "simplify", None) for region in layout.parts.regions):
        raise SceneError(
            "A transducer lies on an interface, which 'simplify' could move from under it. Remove that key."
        )


def _give_each_emitter_a_fluid(layout: Layout) -> None:
    media, is_fluid = layout.parts.medium_names, layout.is_fluid
    for k in np.flatnonzero(~layout.is_plane):
        name = layout.parts.sources[layout.owner[k]].name
        if layout.emitter_on_interface[k]:
            sides = sorted(layout.interfaces.regions_near(layout.emitters[k]).tolist())
            layout.emitter_region[k] = max(sides, key=lambda side: is_fluid[side])
            for side in set(sides) & set(layout.obstacles.soft):
                raise SceneError(
                    f"Source '{name}' lies on {media[side]}, which is soft and cancels its field. Move it off."
                )
        if not is_fluid[layout.emitter_region[k]]:
            medium = media[layout.emitter_region[k]]
            raise SceneError(f"Source '{name}' lies inside {medium}, which carries no sound. Move it out.")


def _refuse_infinite_echoes(layout: Layout) -> None:
    for emitter, receiver in layout.monostatic if layout.emitter_on_interface.any() else ():
        if layout.emitter_on_interface[emitter]:
            raise SceneError(
                f"{layout.pair_name(emitter, receiver)} and on an interface, where even its echo is infinite. Move "
                "one of them, or make it a transducer."
            )


def _steer_arrays(layout: Layout) -> None:
    for k, source in enumerate(layout.parts.sources):
        if isinstance(source, SourceArray) and is_steered(source):
            own = layout.owner == k
            layout.delays[own] += steering_delays(source, layout.emitters[own], layout.steering_speed(k))


def _closure_around(parts: Parts, axis: Axis | None) -> Closure:
    objects = [region for region in parts.regions if not isinstance(region.shape, Layer)]
    of_objects = interfaces_of(
        [own.shape for own in objects], [own.name for own in objects], parts.dimension, axis=axis
    )
    placed = [source for source in parts.sources if not isinstance(source, PlaneWave)]
    sending = [own for source in placed for own in emitters(source, lambda _: ())]
    shapes = [own.shape for own in sending if own.shape is not None]
    shapes += placed_elements(parts.receivers.element, parts.receivers.points).values()
    points = [np.array(parts.receivers.points), *(np.array(own.place) for own in sending), of_objects.outline()]
    points += [shape._lattice(np.linspace(0, 1, 9)) for shape in shapes]
    points += [np.array(source.positions) for source in placed if isinstance(source, InitialPressure)]
    layers = [region.shape for region in parts.regions if isinstance(region.shape, Layer)]
    heights = [end for own in layers for end in (own.min, own.max) if end is not None]
    return Closure.around(np.vstack(points), heights, axis)
