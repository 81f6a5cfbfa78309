"""Fetches closes for the operator's `sgdlm push --from`. The service never imports this."""
