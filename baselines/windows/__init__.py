"""``--method windows``: a long horizon, solved as a convex relaxation and then mended stretch by stretch."""
