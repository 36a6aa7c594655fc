"""Hourly loads, prices and yields on the study year."""
