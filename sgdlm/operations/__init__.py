"""What can be asked of a model in the service, or written to it, each declared once.

A route, a client method and, for a question, a command are derived from each declaration.
"""
