"""Errors that arise outside an operation, written as the same problems as those within."""

from collections.abc import Mapping

from fastapi import Request, Response
from starlette.exceptions import HTTPException

from claimsum.operations import Refusal, Reply, not_found


async def on_http_error(request: Request, error: HTTPException) -> Response:
    """The router raises only for a wrong method or an unknown path."""
    if error.status_code == 405 and error.headers:
        detail = f"This route does not take {request.method}. Use {error.headers['Allow']}."
        return _response(Refusal("method_not_allowed", detail), error.headers)
    return _response(not_found(request.scope["path"].removeprefix(request.scope.get("root_path", ""))))


async def on_defect(request: Request, error: Exception) -> Response:
    """The traceback goes to the server's log, and never to the caller."""
    detail = "The service failed through a defect of its own. Please report it, with the request that caused it."
    return _response(Refusal("internal_error", detail))


def _response(refusal: Refusal, headers: Mapping[str, str] | None = None) -> Response:
    reply = Reply.refusing(refusal)
    return Response(reply.body, reply.status, headers, reply.media_type)
