"""Lets a caller that is still sending read an early answer. Closing on unread bytes would reset the connection."""

import asyncio
import time
from contextlib import suppress

from starlette.types import ASGIApp, Message, Receive, Scope, Send

_SILENT_SECONDS = 5.0
_TOTAL_SECONDS = 30.0


class Linger:
    """Sends the whole response at once, but tells the server that it is over only when the request is too."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        unread, held_open = True, False

        async def reading() -> Message:
            nonlocal unread
            message = await receive()
            unread = message.get("more_body", False)
            return message

        async def sending(message: Message) -> None:
            nonlocal held_open
            if unread and message["type"] == "http.response.body" and not message.get("more_body") and _has_body(scope):
                message, held_open = {**message, "more_body": True}, True
            await send(message)

        await self._app(scope, reading, sending)
        if held_open:
            await _discard_body(receive)
            await send({"type": "http.response.body"})


def _has_body(scope: Scope) -> bool:
    return any(name in (b"content-length", b"transfer-encoding") for name, _ in scope["headers"])


async def _discard_body(receive: Receive) -> None:
    give_up, more = time.monotonic() + _TOTAL_SECONDS, True
    with suppress(TimeoutError):
        while more and time.monotonic() < give_up:
            async with asyncio.timeout(_SILENT_SECONDS):
                more = (await receive()).get("more_body", False)
