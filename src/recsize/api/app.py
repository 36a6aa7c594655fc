"""Puts the API together."""

from collections.abc import AsyncIterator
from contextlib import aclosing, asynccontextmanager
from typing import Any

from fastapi import FastAPI

from recsize import __version__
from recsize.api import (
    files,
    health,
    members,
    openapi,
    presets,
    reports,
    results,
    sizings,
    submissions,
    warnings,
    webhooks,
)
from recsize.api.context import AppContext
from recsize.api.middleware import RequestScope
from recsize.api.pages import routes as pages
from recsize.api.problems import handle_framework_errors, problems
from recsize.services.plumbing.settings import Settings


class _Api(FastAPI):
    def openapi(self) -> dict[str, Any]:
        return openapi.complete(super().openapi())


def create_app(settings: Settings) -> FastAPI:
    """The app connects to nothing until it is started."""

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        async with aclosing(AppContext(settings)) as app.state.context:
            app.state.context.quick.warm_up(submissions.check_and_store, files.read_and_store)
            yield

    app = _Api(
        title="recsize",
        version=__version__,
        description=openapi.DESCRIPTION,
        lifespan=lifespan,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,  # behind a TLS proxy the redirect would lead to plain HTTP
        separate_input_output_schemas=False,
    )
    app.add_middleware(RequestScope)
    handle_framework_errors(app)
    routes = (submissions, presets, sizings, results, reports, warnings, files, members, webhooks)
    for module in routes:
        app.include_router(module.router, responses=problems(401, 403, 422, 503))
    app.include_router(health.router)
    app.include_router(pages.router)
    return app
