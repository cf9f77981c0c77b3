"""Errors that arise outside an operation, written as the same problems as those within."""

from collections.abc import Mapping

from fastapi import Request, Response
from starlette.exceptions import HTTPException

from claimsum.operations import Refusal, Reply, not_found

_HEADERS = {415: {"Accept-Encoding": "gzip"}, 503: {"Retry-After": "1"}}


async def on_http_error(request: Request, error: HTTPException) -> Response:
    """The router raises only for a wrong method or an unknown path."""
    if error.status_code == 405 and error.headers:
        detail = f"This route does not take {request.method[:16]}. Use {error.headers['Allow']}."
        return response(Reply.refusing(Refusal("method_not_allowed", detail)), error.headers)
    return response(Reply.refusing(not_found(request.scope["path"].removeprefix(request.scope["root_path"]))))


def response(reply: Reply, headers: Mapping[str, str] | None = None) -> Response:
    """A reply as HTTP."""
    return Response(reply.body, reply.status, _HEADERS.get(reply.status, headers), reply.media_type)
