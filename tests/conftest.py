import gc

from hypothesis import settings

pytest_plugins = ["tests.stack"]

gc.set_threshold(50_000)  # collecting as often as Python would takes a tenth of the time

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()  # or every full collection walks all the libraries and tests
