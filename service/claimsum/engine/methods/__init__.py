"""How the law of S is found: one module or package a method. `base`, `approximation` and `lattice` are shared.

Each method registers itself, so every module here is imported.
"""

import importlib
import pkgutil

for _module in pkgutil.iter_modules(__path__):
    importlib.import_module(f"{__name__}.{_module.name}")
