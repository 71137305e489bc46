"""The geometry of 3D scenes: curved triangles, and the skeleton that they form. Private."""
