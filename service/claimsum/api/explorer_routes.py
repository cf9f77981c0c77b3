"""Serves the explorer: the page at `/`, and each file of explorer/ at a route of its own."""

import base64
import hashlib
import re
from pathlib import Path

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

_DIRECTORY = Path(__file__).with_name("explorer")
_PAGE = _DIRECTORY / "index.html"
_MEDIA_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


def _digest(content: bytes) -> str:
    return base64.b64encode(hashlib.sha256(content).digest()).decode()


def _policy() -> str:
    """Nothing but the service's own files and the page's inline script may load, and no string may become markup."""
    inline = re.findall(r"<script>(.*?)</script>", _PAGE.read_text("utf-8"), re.DOTALL)
    hashes = " ".join(f"'sha256-{_digest(script.encode())}'" for script in inline)
    return (
        f"default-src 'none'; script-src 'self' {hashes}; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
    )


def _route(path: str, file: Path) -> Route:
    content = file.read_bytes()
    # Browsers revalidate every file, so that an upgrade cannot leave them with modules of two versions.
    headers = {"ETag": f'"{_digest(content)}"', "Cache-Control": "no-cache", "X-Content-Type-Options": "nosniff"}
    if file == _PAGE:
        headers["Content-Security-Policy"] = _policy()

    async def endpoint(request: Request) -> Response:
        if headers["ETag"] in request.headers.get("If-None-Match", ""):
            return Response(status_code=304, headers=headers)
        return Response(content, media_type=_MEDIA_TYPES.get(file.suffix, "text/plain"), headers=headers)

    return Route(path, endpoint)


_ASSETS = sorted(file for file in _DIRECTORY.rglob("*") if file.is_file() and file != _PAGE)
EXPLORER_ROUTES = [
    _route("/", _PAGE),
    *(_route(f"/explorer/{file.relative_to(_DIRECTORY).as_posix()}", file) for file in _ASSETS),
]
