"""Alembic migrations, which `sgdlm.service.store.migrate` applies."""
