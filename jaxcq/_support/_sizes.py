"""The largest inputs that are accepted. Each lies well above what can be solved, so it only stops mistakes."""

MOST_FILE_BYTES = 1_000_000_000  # a table, a signal or a mesh
MOST_SCENE_BYTES = 64_000_000
MOST_VERTICES = 50_000  # of all 2D outlines together
MOST_TRIANGLES = 50_000  # of all 3D surfaces together
MOST_REGIONS = 5_000
MOST_SOURCES = 10_000  # an array counts each of its elements
MOST_RECEIVERS = 1_000_000
MOST_STEPS = 10**7
MOST_SIGNAL_SAMPLES = 2**22
MOST_DIRECTIONS = 20_000  # of a far-field pattern
MOST_INCIDENCES = 4_000  # of a sweep, which finds the pattern of each in the directions of all
