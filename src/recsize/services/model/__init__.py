"""The domain model: frozen dataclasses and arrays, and the equation of one meter."""
