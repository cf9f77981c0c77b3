"""Content codings. The only one is gzip, in either direction."""

import re
import zlib
from collections.abc import Iterator

from starlette.middleware.gzip import GZipMiddleware
from starlette.types import ASGIApp, Receive, Scope, Send

from claimsum.operations import Refusal
from claimsum.operations.reading import excerpt

_GZIP_FORMAT = 16 + zlib.MAX_WBITS
_SLICE_BYTES = 2**10  # Deflate expands at most 1,032 times, so this comes to about 1 MiB at most.
_ACCEPTS_GZIP = re.compile(rb"(?:^|,)\s*(?:x-)?gzip\s*(?:;\s*q=(?=[0.]*[1-9])[\d.]+\s*)?(?:,|$)", re.IGNORECASE)


def is_gzipped(content_encoding: bytes) -> bool:
    """Raises Refusal for a body that is neither plain nor gzipped once."""
    codings = [coding for coding in content_encoding.lower().replace(b",", b" ").split() if coding != b"identity"]
    if codings not in ([], [b"gzip"], [b"x-gzip"]):
        named = excerpt(content_encoding.decode("latin-1"))
        detail = (
            f"Content-Encoding cannot be {named}. Send the body gzipped once, as `gzip`, or plain, with no such header."
        )
        raise Refusal("unsupported_encoding", detail)
    return bool(codings)


class Gunzip:
    """Expands one body as it arrives. The body may be several gzip members in a row."""

    def __init__(self) -> None:
        self._member = zlib.decompressobj(_GZIP_FORMAT)

    def expand(self, chunk: bytes) -> Iterator[bytes]:
        """In small pieces, so that the caller can stop at its limit."""
        for start in range(0, len(chunk), _SLICE_BYTES):
            packed = chunk[start : start + _SLICE_BYTES]
            while packed:
                if self._member.eof:
                    self._member = zlib.decompressobj(_GZIP_FORMAT)
                try:
                    piece = self._member.decompress(packed)
                except zlib.error:
                    raise _damaged("is not gzip, or is damaged") from None
                packed = self._member.unused_data
                if piece:
                    yield piece

    def finish(self) -> None:
        """Raises Refusal unless the last member is whole."""
        if not self._member.eof:
            raise _damaged("ends before its gzip stream does")


def _damaged(fault: str) -> Refusal:
    return Refusal("malformed_json", f"Content-Encoding is `gzip`, but the body {fault}. Send it whole, as binary.")


def compressing(app: ASGIApp) -> ASGIApp:
    """Gzips responses on request. Starlette takes any mention of gzip for a request, even `gzip;q=0`."""
    middleware = GZipMiddleware(app, minimum_size=1024, compresslevel=3)

    async def negotiated(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            accepted = b",".join([value for name, value in scope["headers"] if name == b"accept-encoding"])
            choice = b"gzip" if _ACCEPTS_GZIP.search(accepted) else b"identity"
            scope["headers"] = [(b"accept-encoding", choice), *scope["headers"]]  # Starlette reads the first.
        await middleware(scope, receive, send)

    return negotiated
