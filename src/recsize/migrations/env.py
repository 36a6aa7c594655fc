"""Alembic runs this with the connection that `store.migrate.upgrade` opened."""

from alembic import context

context.configure(connection=context.config.attributes["connection"])
context.run_migrations()
