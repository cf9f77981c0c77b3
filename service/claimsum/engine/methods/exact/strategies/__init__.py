"""The ways to find partial moments. Each has `attempts(window)`, and `solver.STAGES` puts them in order."""
