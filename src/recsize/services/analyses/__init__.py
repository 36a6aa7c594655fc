"""What is worked out around a plan: going alone, other prices, and why not otherwise."""
