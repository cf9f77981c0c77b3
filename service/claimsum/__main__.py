"""Lets `python -m claimsum` stand for the `claimsum` command."""

from claimsum.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
