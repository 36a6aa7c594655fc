"""Choosing sizes and dispatch. `optimiser.py` drives one of two methods: `full_year` or `milp`."""
