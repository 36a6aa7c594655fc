"""The start page and the API docs: static files that use only the public API."""
