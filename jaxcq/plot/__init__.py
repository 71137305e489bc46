"""Pictures. Import this package only to draw one, since Matplotlib is slow to load."""

from ._error_bars import draw_outlines, draw_wavelets
from ._far_field import draw_far_field
from ._fit import draw_comparison, draw_history, draw_materials
from ._image import draw_image
from ._maps import draw_maps, draw_steady_maps
from ._response import draw_response
from ._scene import draw_mesh, draw_scene
from ._snapshots import draw_snapshots, save_animation
from ._style import save_figure
from ._sweep import draw_sweep
from ._traces import draw_traces

__all__ = [
    "draw_comparison",
    "draw_far_field",
    "draw_history",
    "draw_image",
    "draw_maps",
    "draw_materials",
    "draw_mesh",
    "draw_outlines",
    "draw_response",
    "draw_scene",
    "draw_snapshots",
    "draw_steady_maps",
    "draw_sweep",
    "draw_traces",
    "draw_wavelets",
    "save_animation",
    "save_figure",
]
