"""The endpoint behind every operation. It is plain ASGI, as FastAPI's own handling costs more than most answers."""

from starlette.datastructures import Headers
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from claimsum.operations import Refusal, Reply, check_size, execute


class OperationEndpoint:
    """Reads the body, whatever its content type, and sends the operation's reply."""

    def __init__(self, path: str) -> None:
        self._path = path

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            reply = execute(self._path, await _body(scope, receive))
        except Refusal as refusal:
            reply = Reply.refusing(refusal)
        except ClientDisconnect:
            return
        await Response(reply.body, reply.status, media_type=reply.media_type)(scope, receive, send)


async def _body(scope: Scope, receive: Receive) -> bytes:
    """Stop as soon as the body is known to be too large, by its declared length or by what has come."""
    declared = Headers(scope=scope).get("content-length", "")
    if declared.isdecimal():
        check_size(int(declared))
    body = bytearray()
    async for chunk in Request(scope, receive).stream():
        body += chunk
        check_size(len(body))
    return bytes(body)
