import pytest
from pydantic import ValidationError

from recsize.services.errors import RecsizeError
from recsize.services.plumbing.settings import Settings


def test_lists_are_comma_separated_and_empty_values_are_unset(monkeypatch):
    monkeypatch.setenv("RECSIZE_WEBHOOK_HOSTS", "a.example, b.example:8443")
    monkeypatch.setenv("RECSIZE_WEBHOOK_RETRY_SECONDS", "1,2.5")
    monkeypatch.setenv("RECSIZE_RETENTION_DAYS", "")
    monkeypatch.setenv("RECSIZE_LOG_LEVEL", "DEBUG")
    settings = Settings()
    assert settings.webhook_hosts == ("a.example", "b.example:8443")
    assert settings.webhook_retry_seconds == (1, 2.5)
    assert (settings.retention_days, settings.log_level) == (None, "debug")


@pytest.mark.parametrize(
    "wrong",
    [
        {"retention_days": 0},
        {"lease_seconds": "nan"},
        {"webhook_hosts": "https://a.example/hook"},
        {"webhook_hosts": "*.example"},
    ],
)
def test_a_value_that_cannot_be_meant_is_refused(wrong):
    with pytest.raises(ValidationError, match=next(iter(wrong))):
        Settings(**wrong)


def test_a_missing_url_is_named_and_a_given_one_is_not_shown():
    settings = Settings(database_url="postgresql://me:hunter2@localhost/jobs", broker_url=None)
    assert "hunter2" not in repr(settings)
    with pytest.raises(RecsizeError, match="RECSIZE_BROKER_URL"):
        settings.require("broker_url")
