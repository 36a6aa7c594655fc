"""The recsize command and the embedded stack."""

import atexit
import gc

# At Python's 700, collecting takes a quarter of each process's start. Children import this too.
gc.set_threshold(50_000)
atexit.register(gc.freeze)  # or ending walks every library's objects, several times
