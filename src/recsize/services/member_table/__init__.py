"""A spreadsheet of members becomes the `members` of a spec."""
