import pytest

from recsize.services.plumbing.webhook_hosts import is_allowed

HOSTS = ("Hooks.example", "other.example:443", "[::1]:9000", "città.example")


@pytest.mark.parametrize(
    "url",
    [
        "https://hooks.example/a?b=c",
        "http://user:password@HOOKS.example:8080",
        "https://other.example/",
        "http://[::1]:9000/",
        "https://xn--citt-3na.example/",
    ],
)
def test_listed_hosts_are_allowed(url):
    assert is_allowed(url, HOSTS)
    assert not is_allowed(url, ())


@pytest.mark.parametrize(
    "url",
    [
        "https://hooks.example.site.example/",
        "https://sub.hooks.example/",
        "https://hooks.example@site.example/",
        "https://site.example/hooks.example",
        "https://site.example#@hooks.example",
        "http://other.example/",
        "https://other.example:0/",
        "https://hooks.example:99999/",
        "ftp://hooks.example/",
        "https://hooks.example/\r\nHost: a",
        "https://xn--/",
        "",
    ],
)
def test_lookalikes_are_not(url):
    assert not is_allowed(url, HOSTS)
