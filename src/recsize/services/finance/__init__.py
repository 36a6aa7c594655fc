"""The valuation of a community, and `settle`, which evaluates it on a plan."""
