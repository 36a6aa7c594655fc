"""From a priced plan to the result, its flows and its warnings."""
