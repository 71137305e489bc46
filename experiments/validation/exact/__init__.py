"""Exact solutions that share no numerics with jaxcq. The tests and the experiments take theirs from here.

In the Laplace domain a field solves `-laplace(u) + sigma^2 u = 0`, with `sigma = s / speed`.

- `disc_series`, `sphere_series`: whole scenes of concentric discs or spheres, by separation of variables.
- `bromwich`: the traces in time that belong to such a response, and `far_field`: its pattern at infinity.
- `eigenvalues`: the boundary operators on the unit circle and the unit sphere.
- `strip`: a plane wave on a soft or hard strip, by Mathieu functions.
- `free_space`: plane waves and the fields of point sources.
- `convolutions`: functions of the time derivative whose results are known.
- `prescribed`: the solution of the paper's examples 1 to 3.
"""
