"""The errors that a strategy cannot read from its own results: rounding, and patterns too fine for it to see."""
