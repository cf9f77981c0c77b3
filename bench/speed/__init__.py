"""`make bench`: the tables of docs/speed.md. Run from bench/ as `python -m speed`."""
