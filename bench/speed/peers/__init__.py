"""Each module has `quote(case)`: the premium, tail probability and VaR, and then the step and points used."""
