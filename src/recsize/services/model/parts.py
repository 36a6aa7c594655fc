"""The sources of a party's cash, by the names that results give them."""

from typing import Literal

Part = Literal[
    "investment",
    "loan",
    "purchases_avoided",
    "sales",
    "onsite_energy",
    "roof_rent",
    "tax",
    "tax_deduction",
    "incentive",
    "upkeep",
    "fees",
    "replacements",
    "residual_value",
    "community_costs",
]

# What the part "incentive" is made of, where a scheme pays members directly.
IncentivePart = Literal[
    "purchases_replaced",
    "fee",
    "paid_to_community",
    "paid_by_community",
    "sales_replaced",
    "pool",
]
