"""The recsize command and the embedded stack."""

import gc

# At Python's 700, collecting takes a quarter of each process's start. Children import this too.
gc.set_threshold(50_000)
