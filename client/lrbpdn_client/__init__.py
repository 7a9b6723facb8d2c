"""The Python client and the `lrbpdn` command."""
