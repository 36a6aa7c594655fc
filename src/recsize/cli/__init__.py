"""The recsize command and the embedded stack."""
