class SurfaceErrors: pass
