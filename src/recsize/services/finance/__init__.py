"""Cash flows, incentives and their allocation."""
