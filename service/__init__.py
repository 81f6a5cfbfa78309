"""The HTTP API, the worker that runs the models, and the database between them."""
