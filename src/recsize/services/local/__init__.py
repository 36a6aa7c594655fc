"""Sizing with no service, from files on disk: what `recsize.size` and `recsize size` share."""
