"""How many claims there are."""
