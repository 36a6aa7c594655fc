"""Which webhook addresses the operator allows."""

from collections.abc import Collection

import httpx

_DEFAULT_PORTS = {"http": 80, "https": 443}


def is_allowed(url: str, hosts: Collection[str]) -> bool:
    """Whether `url` is on a listed `host` or `host:port`, as the client that sends it reads it."""
    try:
        parsed = httpx.URL(url)
        host = f"[{parsed.host}]" if ":" in parsed.host else parsed.host
    except (httpx.InvalidURL, UnicodeError):
        return False
    if parsed.scheme not in _DEFAULT_PORTS:
        return False
    port = parsed.port or _DEFAULT_PORTS[parsed.scheme]
    return any(listed.lower() in (host, f"{host}:{port}") for listed in hosts)
