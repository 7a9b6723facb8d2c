"""xlsx: a table read from a sheet, its workbook patched, and a new workbook composed."""
