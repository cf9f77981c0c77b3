"""Puts the application together."""

from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException
from starlette.routing import Route

from claimsum.api.docs import DOCS_ROUTES
from claimsum.api.endpoint import OperationEndpoint
from claimsum.api.errors import on_defect, on_http_error
from claimsum.api.openapi import openapi_document
from claimsum.operations import OPERATIONS
from claimsum_schemas import Health


class _Application(FastAPI):
    def openapi(self) -> dict[str, Any]:
        """FastAPI cannot see into endpoints that read their own bodies, so the document comes from the table."""
        return openapi_document()


async def _health(request: Request) -> Response:
    return JSONResponse(Health(status="ok").model_dump())


def create_app() -> FastAPI:
    """The ASGI application. It holds no state, so any number of copies can serve side by side."""
    app = _Application(
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,  # Behind a gateway the redirect would name the wrong host.
        exception_handlers={HTTPException: on_http_error, Exception: on_defect},
    )
    app.router.routes += [Route(path, OperationEndpoint(path), methods=["POST"]) for path in OPERATIONS]
    app.router.routes += [Route("/healthz", _health), *DOCS_ROUTES]
    return app
