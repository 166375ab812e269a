"""The public surface of erploop."""
