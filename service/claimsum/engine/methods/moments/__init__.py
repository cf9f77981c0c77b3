"""The approximations that need only the moments of S, one module each. `shared` turns a formula into a law."""
