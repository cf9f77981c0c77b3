"""Aggregate-claims pricing. The mathematics is in `claimsum.engine`, which this module leaves unloaded."""

__all__ = ["__version__"]

__version__ = "0.1.0"
