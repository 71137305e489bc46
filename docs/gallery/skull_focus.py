"""Focus a tone through a skull, and see what is left of the focus."""

import jax
import numpy as np

import jaxcq

jax.config.update("jax_enable_x64", True)

TOLERANCE = 1e-3
FREQUENCY = 500e3  # Hz
PIXELS = 240

water = jaxcq.Material(speed=1500.0, density=1000.0)  # m/s, kg/m^3
bone = jaxcq.Material(speed=2800.0, density=1850.0, attenuation=400.0, reference_frequency=500e3)  # dB/m, Hz


def around(centre: float, radius: float, degrees: float) -> tuple[float, float]:
    """A point on a circle whose centre lies on the x axis. The angle counts from the left."""
    return centre - radius * np.cos(np.radians(degrees)), radius * np.sin(np.radians(degrees))


face = jaxcq.CircularArc(*(around(0.064, 0.064, degrees) for degrees in (-30, 0, 30)))  # its focus is at 64 mm
outer, inner = ([around(0.105, radius, degrees) for degrees in (-35, 0, 35)] for radius in (0.075, 0.0685))
skull = jaxcq.Outline([outer[0], jaxcq.Arc(outer[1], outer[2]), inner[2], jaxcq.Arc(inner[1], inner[0])])

scene = jaxcq.Scene(
    units="SI",
    background=water,
    regions=[jaxcq.Region("skull", skull, bone)],
    sources=[jaxcq.Transducer(face, name="bowl")],
    receivers=jaxcq.points_on_line((0.04, 0.0), (0.09, 0.0), 101),
)
grid = jaxcq.Grid(pixels=PIXELS, min=(-0.005, -0.045), max=(0.1, 0.045))
through_bone = jaxcq.harmonic(scene, FREQUENCY, TOLERANCE, maps=grid)
through_bone.save("out/skull_focus")
in_water = jaxcq.harmonic(scene.replace(regions=[]), FREQUENCY, TOLERANCE)

for name, steady in (("In water", in_water), ("Behind the skull", through_bone)):
    on_axis = np.abs(steady.total[0, 0])
    place = scene.receivers.points[on_axis.argmax()][0]
    print(f"{name} the focus lies at {1e3 * place:.1f} mm, with {on_axis.max():.2f} times the pressure at the face.")
