from tests.store.conftest import engine, store_engine, store_url

__all__ = ["engine", "store_engine", "store_url"]
