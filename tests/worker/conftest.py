from tests.store.conftest import engine

__all__ = ["engine"]
