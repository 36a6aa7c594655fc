"""Every error as an RFC 9457 problem."""

import json
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

import structlog
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from recsize.services.errors import InvalidSpecError, RecsizeError
from recsize.services.readers.errors import FileTooLargeError
from recsize.services.store.database import UNAVAILABLE
from recsize.services.store.errors import ConflictError, ErasedError, NotFoundError, QueueFullError

log = structlog.get_logger()

MEDIA_TYPE = "application/problem+json"

_STATUSES = {
    ErasedError: 401,
    NotFoundError: 404,
    ConflictError: 409,
    FileTooLargeError: 413,
    QueueFullError: 429,
}
_HEADERS = {
    401: {"WWW-Authenticate": "Bearer"},
    408: {"Connection": "close"},
    429: {"Retry-After": "30"},
    503: {"Retry-After": "2"},
}
_MEANINGS = {
    400: "The body is not the gzip that its `Content-Encoding` says.",
    401: "The API key is missing, unknown or revoked.",
    403: "The service has no keys, and the request is not from its own machine and origin.",
    404: "It does not exist, or is another tenant's.",
    408: "The body stopped arriving.",
    409: "It cannot be done in the present state; `code` says why.",
    413: "The body is past a limit, which `detail` names.",
    415: "The body's type or encoding is not supported.",
    422: "The input is invalid; `errors` lists every fault.",
    429: "Too many of the tenant's jobs are waiting.",
    503: "Something the service needs is unavailable. Try again.",
}


class ProblemFault(BaseModel):
    pointer: str = Field(
        description="A JSON pointer into the body, or `/query/<name>` or `/header/<name>`.",
        examples=["/finance/discount_rate"],
    )
    detail: str = Field(description="What is wrong, and the cure.")


class Problem(BaseModel):
    """An error, in the form of RFC 9457."""

    type: str = Field(examples=["about:blank"])
    title: str = Field(description="The name of the HTTP status.")
    status: int
    code: str = Field(description="Stable, for programs.", examples=["invalid_spec"])
    detail: str = Field(description="The cause and the cure, for people.")
    errors: list[ProblemFault] = Field(description="Every fault; empty unless the status is 422.")


class ProblemError(Exception):
    """An answer other than success. It pickles, so it can come from a helper process."""

    def __init__(
        self, status: int, code: str, detail: str, faults: list[ProblemFault] | None = None
    ) -> None:
        super().__init__(status, code, detail, faults)
        self.problem = Problem(
            type="about:blank",
            title=HTTPStatus(status).phrase,
            status=status,
            code=code,
            detail=detail,
            errors=faults or ([ProblemFault(pointer="", detail=detail)] if status == 422 else []),
        )

    def response(self, headers: Mapping[str, str] | None = None) -> Response:
        status = self.problem.status
        # json.dumps escapes a lone surrogate in the user's text, where pydantic would raise.
        body = json.dumps(self.problem.model_dump())
        return Response(body, status, {**_HEADERS.get(status, {}), **(headers or {})}, MEDIA_TYPE)


def as_problem(error: Exception) -> ProblemError:
    """The answer to any error. One that is neither the caller's doing nor an outage is logged."""
    if isinstance(error, ProblemError):
        return error
    if isinstance(error, InvalidSpecError):
        faults = [ProblemFault(pointer=each.pointer, detail=each.detail) for each in error.faults]
        return ProblemError(422, error.code, error.detail, faults)
    if isinstance(error, RecsizeError):
        status = next((code for kind, code in _STATUSES.items() if isinstance(error, kind)), 422)
        return ProblemError(status, error.code, error.detail)
    if isinstance(error, UNAVAILABLE):
        return ProblemError(503, "database_unavailable", "The database is away. Try again.")
    if isinstance(error, ClientDisconnect):
        return ProblemError(400, "incomplete_body", "The body ended early. Send it again.")
    log.error("request_crashed", exc_info=error)
    detail = "recsize has a fault. Its log has the details, under this answer's X-Request-ID."
    return ProblemError(500, "internal_error", detail)


def problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """OpenAPI's description of these errors, for a route's `responses`."""
    return {status: _describe(status) for status in statuses}


def _describe(status: int) -> dict[str, Any]:
    described: dict[str, Any] = {
        "description": _MEANINGS[status],
        "content": {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}},
    }
    if status in _HEADERS:
        described["headers"] = {name: {"schema": {"type": "string"}} for name in _HEADERS[status]}
    return described


def handle_framework_errors(app: FastAPI) -> None:
    """Replace FastAPI's own error bodies. All other errors reach `RequestScope`."""
    app.exception_handler(RequestValidationError)(_invalid_parameters)
    app.exception_handler(HTTPException)(_no_route)


async def _invalid_parameters(_request: Request, error: RequestValidationError) -> Response:
    faults = [
        ProblemFault(pointer="/" + "/".join(map(str, each["loc"][:2])), detail=f"{each['msg']}.")
        for each in error.errors()
    ]
    names = ", ".join(fault.pointer.rpartition("/")[2] for fault in faults)
    return ProblemError(422, "invalid_parameter", f"Check the value of {names}.", faults).response()


async def _no_route(request: Request, error: HTTPException) -> Response:
    code = HTTPStatus(error.status_code).name.lower()
    detail = f"{error.detail}. The routes are listed at /docs."
    headers = dict(error.headers or {})
    if "Allow" in headers:  # FastAPI names the methods of just one of the path's routes
        path = getattr(request.scope.get("route"), "path", "")
        headers["Allow"] = ", ".join(request.app.openapi()["paths"].get(path, ["get"])).upper()
    return ProblemError(error.status_code, code, detail).response(headers)
