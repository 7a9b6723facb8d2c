"""Parquet, read one column at a time."""

from typing import IO, Any

import pyarrow.parquet as pq

from lrbpdn import limits
from lrbpdn.formats.arrow import check_type, gathered
from lrbpdn.formats.column import Column
from lrbpdn.formats.faults import parsing
from lrbpdn.formats.names import find_columns
from lrbpdn.formats.table import Table, check_count
from lrbpdn.options import Options


def open_parquet(file: IO[bytes], options: Options) -> Table:
    with parsing("parquet"):
        parquet = pq.ParquetFile(file)
        schema, metadata = parquet.schema_arrow, parquet.metadata
        fields = {role: schema.field(at) for role, at in find_columns(schema.names, options).items()}
        for role, field in fields.items():
            check_type(field.name, field.type, role)
        check_count(metadata.num_rows)
        limits.check_unpacked(
            sum(metadata.row_group(at).total_byte_size for at in range(metadata.num_row_groups))
        )

    def load(role: str) -> Column:
        name = fields[role].name
        with parsing("parquet"):
            batches: Any = parquet.iter_batches(1 << 20, columns=[name], use_threads=False)
            return gathered(name, (batch.column(0) for batch in batches), metadata.num_rows)

    return Table("parquet", {role: field.name for role, field in fields.items()}, load)
