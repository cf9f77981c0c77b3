"""Swagger UI, served from an installed package. Its links are relative, so it works under any path prefix."""

from importlib.resources import files

from fastapi import Request, Response
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import FileResponse
from starlette.routing import Route

_SCRIPT, _STYLE, _ICON = "swagger-ui-bundle.js", "swagger-ui.css", "favicon-32x32.png"


async def _page(request: Request) -> Response:
    return get_swagger_ui_html(
        title="claimsum",
        openapi_url="openapi.json",
        swagger_js_url=f"docs/{_SCRIPT}",
        swagger_css_url=f"docs/{_STYLE}",
        swagger_favicon_url=f"docs/{_ICON}",
        swagger_ui_parameters={"validatorUrl": None},
    )


def _asset(name: str) -> Route:
    async def endpoint(request: Request) -> Response:
        return FileResponse(str(files("fastapi_swagger.resources") / name))

    return Route(f"/docs/{name}", endpoint)


DOCS_ROUTES = [Route("/docs", _page), *map(_asset, (_SCRIPT, _STYLE, _ICON))]
