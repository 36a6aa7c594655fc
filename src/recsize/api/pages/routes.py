"""Serves the pages and what they load, all from this host."""

from importlib.resources import files
from pathlib import Path

from fastapi import APIRouter, HTTPException
from fastapi.responses import FileResponse, JSONResponse

from recsize.services.example import example_spec

_HERE = Path(__file__).parent
_SWAGGER_UI = Path(str(files("fastapi_offline") / "static"))
_ASSETS = {
    path.name: path for path in (*(_HERE / "assets").iterdir(), *_SWAGGER_UI.glob("swagger-ui*"))
}
# Stated here because some systems' own tables call a script text/plain, which browsers refuse.
_MEDIA_TYPES = {
    ".js": "text/javascript",
    ".css": "text/css",
    ".svg": "image/svg+xml",
    ".csv": "text/csv",
}

_HEADERS = {
    # Inline styles are for Swagger UI, and for a report opened as a blob, which inherits this.
    "Content-Security-Policy": (
        "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}

router = APIRouter(include_in_schema=False)


@router.get("/")
async def start_page() -> FileResponse:
    return _send(_HERE / "start.html")


@router.get("/docs")
async def docs_page() -> FileResponse:
    return _send(_HERE / "docs.html")


@router.get("/example.json")
async def example() -> JSONResponse:
    return JSONResponse(example_spec())


@router.get("/assets/{name}")
async def asset(name: str) -> FileResponse:
    if name not in _ASSETS:
        raise HTTPException(404)
    return _send(_ASSETS[name])


def _send(path: Path) -> FileResponse:
    return FileResponse(path, media_type=_MEDIA_TYPES.get(path.suffix), headers=_HEADERS)
