"""What running as a service takes, apart from the database: settings, logs, processes, PVGIS."""
