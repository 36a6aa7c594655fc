"""Alembic migrations, numbered in order. `recsize migrate` runs them."""
