"""While no key exists, the service answers only its own machine, and only its own pages.

Listening on loopback is not enough: a page on any site can make its visitor's browser call
loopback. Its `Origin` gives it away, or after DNS rebinding its `Host`.
"""

from ipaddress import ip_address
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.types import Scope

from recsize.api.problems import ProblemError


def is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ip_address(host or "").is_loopback
    except ValueError:
        return False


def keyless_refusal(scope: Scope) -> ProblemError | None:
    """Why this request is refused if the service has no keys; None if it is local."""
    headers = Headers(scope=scope)
    port = _loopback_port(f"http://{headers.get('host', '')}")
    if port is None:
        return _refusal("foreign_host", "to localhost or 127.0.0.1")
    if "origin" in headers and _loopback_port(headers["origin"]) != port:
        return _refusal("foreign_origin", "from its own pages")
    if scope["client"] and not is_loopback(scope["client"][0]):
        return _refusal("foreign_client", "from its own machine")
    return None


def _loopback_port(origin: str) -> int | None:
    try:
        parts = urlsplit(origin)
        is_local = parts.scheme == "http" and "@" not in origin and is_loopback(parts.hostname)
        return (parts.port or 80) if is_local else None
    except ValueError:
        return None


def _refusal(code: str, whom: str) -> ProblemError:
    detail = f"With no API key the service answers only requests {whom}."
    return ProblemError(403, code, f"{detail} Create a key with `recsize keys create`.")
