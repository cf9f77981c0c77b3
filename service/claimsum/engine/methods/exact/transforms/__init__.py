"""The transform of S along a contour, from those of its claims."""
