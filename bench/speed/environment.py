"""The peers' environment, on the newest Python at hand, since the current aggregate needs 3.12."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
PINS = ROOT / "bench" / "peers.txt"
MINOR_VERSIONS = range(20, 11, -1)


def newest_python():
    """Its minor version and its path, from PATH or pyenv, or else this one's. A pyenv shim may be there and not run."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    for minor in MINOR_VERSIONS:
        name = f"python3.{minor}"
        for path in (shutil.which(name), *sorted(pyenv.glob(f"versions/*/bin/{name}"))):
            if path and subprocess.run([path, "-c", "import ensurepip"], capture_output=True).returncode == 0:
                return minor, path
    return sys.version_info.minor, sys.executable


def peers_python():
    """Installs the peers on the first call, and again when their pins have changed."""
    minor, python = newest_python()
    home = ROOT / f".venv-peers-3.{minor}"
    installed, own = home / PINS.name, home / "bin" / "python"
    if not installed.exists() or installed.read_text() != PINS.read_text():
        print(f"Installing the peers into {home.name}.", file=sys.stderr)
        subprocess.run([python, "-m", "venv", home], check=True)
        subprocess.run([own, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "-r", PINS], check=True)
        shutil.copy(PINS, installed)
    return own
