"""Which webhook addresses the operator allows."""

from collections.abc import Collection

import httpx

from recsize.services.errors import RecsizeError

_DEFAULT_PORTS = {"http": 80, "https": 443}


def is_allowed(url: str, hosts: Collection[str]) -> bool:
    """Whether `url` is on a listed `host` or `host:port`, as the client that sends it reads it."""
    try:
        parsed = httpx.URL(url)
        host = f"[{parsed.host}]" if ":" in parsed.host else parsed.host
    except (httpx.InvalidURL, UnicodeError):
        return False
    port = _DEFAULT_PORTS.get(parsed.scheme, 0) if parsed.port is None else parsed.port
    if parsed.scheme not in _DEFAULT_PORTS or not 0 < port < 2**16:
        return False
    return any(listed.lower() in (host, f"{host}:{port}") for listed in hosts)


def require_allowed(url: str, hosts: Collection[str]) -> None:
    if not is_allowed(url, hosts):
        raise RecsizeError(
            "Webhooks go only to hosts that the operator lists, and this one is not listed. "
            "Have it added to RECSIZE_WEBHOOK_HOSTS, or leave webhook_url out and poll.",
            code="webhook_not_allowed",
        )
