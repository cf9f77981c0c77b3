"""SciPy's tanh-sinh rule, which was private before 1.15."""

try:
    from scipy.integrate import tanhsinh
except ImportError:
    from scipy.integrate._tanhsinh import _tanhsinh as tanhsinh

__all__ = ["tanhsinh"]
