"""Parquet tables."""

from pathlib import Path

from stimloop.files import limits
from stimloop.files.table import Column, Table


def read(path: Path) -> list[Table]:
    types = limits.library(path, "pyarrow.types")
    columns = []
    with limits.library(path, "pyarrow.parquet").ParquetFile(path) as file:
        width = file.metadata.num_columns
        limits.check_size(path, width, width * file.metadata.num_rows)
        fields = [field for field in file.schema_arrow if types.is_primitive(field.type)]
        table = file.read([field.name for field in fields])
    for field, values in zip(fields, table.columns, strict=True):
        if types.is_timestamp(field.type) or types.is_duration(field.type):
            ticks = values.cast("int64").to_numpy()
            columns.append(Column(field.name, ticks, field.type.unit))
        elif not types.is_temporal(field.type):
            columns.append(Column(field.name, values.cast("float64", safe=False).to_numpy()))
    return [Table(columns)]
