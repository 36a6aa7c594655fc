"""Everything that knows neither HTTP nor Celery."""
