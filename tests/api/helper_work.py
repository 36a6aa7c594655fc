"""Work that goes wrong, in a module light enough for a helper process to import."""

import os


def crash(_engine):
    os._exit(1)


def fail_quoting(_engine, reading):
    raise ValueError(reading)
