"""A spec's series on the study year: `inputs` finds every fault, and `profiles` models the rest."""
