"""Real Postgres and Valkey as child processes, on Unix sockets, under one data folder."""
