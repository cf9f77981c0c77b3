"""The endpoint behind every operation. It is plain ASGI, as FastAPI's own handling costs more than most answers."""

from starlette.requests import ClientDisconnect
from starlette.types import Receive, Scope, Send

from claimsum.api.dispatch import Dispatcher
from claimsum.api.errors import response
from claimsum.api.lane import overloaded
from claimsum.operations import MAX_BODY_BYTES, Refusal, Reply, check_size

MAX_HELD_BYTES = 4 * MAX_BODY_BYTES

_ALWAYS_READ_BYTES = 2**16


class OperationEndpoint:
    """Reads the body, whatever its content type, and sends the reply. It bounds the bytes of all bodies in hand."""

    def __init__(self, dispatcher: Dispatcher) -> None:
        self._dispatcher = dispatcher
        self._held = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            reply = await self._reply(scope, receive)
        except Refusal as refusal:
            reply = Reply.refusing(refusal)
        except ClientDisconnect:
            return
        scope["claimsum.code"] = reply.code
        await response(reply)(scope, receive, send)

    async def _reply(self, scope: Scope, receive: Receive) -> Reply:
        """Stop reading as soon as the body is known to be too large, by its declared length or by what has come."""
        check_size(_declared_size(scope))
        chunks, size, more = [], 0, True
        try:
            while more:
                chunk, more = await _next_chunk(receive)
                chunks.append(chunk)
                size += len(chunk)
                self._held += len(chunk)
                self._check_room(size)
            body = b"".join(chunks)
            chunks.clear()
            return await self._dispatcher.run(scope["path"].removeprefix(scope["root_path"]), body)
        finally:
            self._held -= size

    def _check_room(self, size: int) -> None:
        check_size(size)
        if size > _ALWAYS_READ_BYTES and self._held > MAX_HELD_BYTES:
            raise overloaded(f"The large requests in hand are at their limit of {MAX_HELD_BYTES >> 20} MiB.")


def _declared_size(scope: Scope) -> int:
    for name, value in scope["headers"]:
        if name == b"content-length" and value.isdigit():
            return int(value.lstrip(b"0")[:20] or 0)
    return 0


async def _next_chunk(receive: Receive) -> tuple[bytes, bool]:
    message = await receive()
    if message["type"] == "http.disconnect":
        raise ClientDisconnect
    return message.get("body", b""), message.get("more_body", False)
