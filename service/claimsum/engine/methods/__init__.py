"""How the law of S is found: one module or package a method, or a family of methods.

Each method registers itself, so every module below this one is imported.
"""

import importlib
import pkgutil

for _module in pkgutil.walk_packages(__path__, f"{__name__}."):
    importlib.import_module(_module.name)
