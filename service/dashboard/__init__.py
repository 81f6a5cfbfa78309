"""The dashboard and the API page, which need nothing from outside the service."""
