"""The spec and the result, as users see them."""
