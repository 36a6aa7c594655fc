"""All that the bound rests on. A fault elsewhere in the search can only make it loose."""
