"""What a library runs on, in whichever environment imports this."""

import platform
from importlib.metadata import version


def versions(library):
    return version(library), platform.python_version(), version("numpy"), version("scipy")
