"""The law of T = U + f(C), where U and C are two sums over the same claims, and f is a ramp.

Each claim's part in U and in C (`leaves`) is shared among the nodes of a square lattice, and the model's own transform
takes its two-dimensional FFT unchanged. C is needed only up to the last knot of f: beyond that T is a plain sum again,
less what lies below. `held` cuts C at the knots and gives T's moments, `grid` gives its masses, and `window` compares
ever finer grids for the error. Nothing here is a bound, as the step goes to 0 only in the limit: `ripple` allows for
what every grid would miss alike.
"""
