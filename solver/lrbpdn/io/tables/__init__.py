"""An analyst's table: read as a person would, and handed back whole. docs/tables.md has the rules.

A `Source` holds a table's cells and knows how to give them back. `fields` tells what each column is, and
`arrangement` how the columns make up the measurements. A `Sheet` joins the three.
"""

from lrbpdn.io.tables.reading import check_table, read_table
from lrbpdn.io.tables.sheet import Sheet

__all__ = ["Sheet", "check_table", "read_table"]
