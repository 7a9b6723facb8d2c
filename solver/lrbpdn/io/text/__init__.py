"""Delimited text: bytes to lines, lines to records, records to a table of entries or a grid."""
