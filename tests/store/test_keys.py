import pytest

from recsize.services.errors import RecsizeError
from recsize.services.store import keys
from tests.service_kit import run_sql


def test_everyone_is_the_default_tenant_until_a_key_exists(engine):
    assert keys.find_caller(engine, "") == keys.Caller(keys.DEFAULT_TENANT, None)
    info, secret = keys.create_key(engine, "acme")
    assert keys.find_caller(engine, "") is None
    assert keys.find_caller(engine, secret) == keys.Caller("acme", info.id)
    assert keys.find_caller(engine, secret[:-1]) is None


def test_revoking_the_last_key_does_not_open_the_service(engine):
    info, secret = keys.create_key(engine, "acme")
    keys.revoke_key(engine, info.id)
    assert keys.find_caller(engine, secret) is None
    assert keys.find_caller(engine, "") is None
    assert keys.list_keys(engine)[0].revoked_at is not None


def test_only_a_hash_of_the_key_is_stored(engine):
    _, secret = keys.create_key(engine)
    [(row,)] = run_sql(engine, "SELECT api_keys::text FROM api_keys")
    assert secret[-20:] not in row
    assert secret[-20:].encode().hex() not in row


def test_bad_names_and_ids_are_refused(engine):
    for name in ["", " ", "a\nb", "a\0", "x" * 65]:
        with pytest.raises(RecsizeError, match="cannot name a tenant"):
            keys.create_key(engine, name)
    with pytest.raises(RecsizeError, match="keys list"):
        keys.revoke_key(engine, "unknown")
    assert keys.list_keys(engine) == []
