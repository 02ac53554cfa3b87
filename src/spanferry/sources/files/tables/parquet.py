"""Reads the rows of a Parquet file with PyArrow, a few at a time."""

from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import IO, Any

import pyarrow as pa
from pyarrow import parquet

from spanferry.errors import InputError
from spanferry.sources.files.records import Location, ReadProblem, TableRow
from spanferry.sources.files.tables.headers import IsHeader, table_row

_ROWS_AT_ONCE = 64
_READ_SIZE = 1 << 20  # without it, a row group is read whole, and pandas makes one of a million rows
_DAMAGE = (pa.ArrowException, OSError, ValueError, ArithmeticError)
_ID_SIZES = (8, 16)


def rows(
    name: str, file: IO[bytes], is_header: IsHeader
) -> Iterator[tuple[Location, TableRow] | ReadProblem]:
    """Yield each row with its number. Damage costs the rest of its row group."""
    try:
        table = parquet.ParquetFile(file, buffer_size=_READ_SIZE, pre_buffer=False)
        names = table.schema_arrow.names
        sizes = [table.metadata.row_group(group).num_rows for group in range(table.num_row_groups)]
    except _DAMAGE as error:
        raise InputError(f"the Parquet file is damaged or cut short: {error}") from None
    if not is_header(columns := table_row(names, [])):
        yield Location(name), columns  # enough to refuse the file, unless the user has named its format
        return
    done = 0
    for group, size in enumerate(sizes):
        number = done
        try:
            for batch in table.iter_batches(_ROWS_AT_ONCE, row_groups=[group], use_threads=False):
                for cells in zip(*map(_cells, batch.columns), strict=True):
                    number += 1
                    yield Location(name, number), table_row(names, cells)
        except _DAMAGE as error:
            yield ReadProblem(
                Location(name, number + 1), f"the rows up to {done + size} are damaged: {error}"
            )
        done += size


def _cells(column: Any) -> list[Any]:
    # Python's own times have no nanoseconds. A time with a zone is stored in UTC.
    for plain in (_without_zone, _without_times):
        if (wanted := _converted(column.type, plain)) != column.type:
            column = column.cast(wanted)
    return [_plain_value(value) for value in column.to_pylist()]


def _without_zone(kind: Any) -> Any:
    return pa.timestamp(kind.unit) if pa.types.is_timestamp(kind) else kind


def _without_times(kind: Any) -> Any:
    if pa.types.is_duration(kind):
        return pa.int64()
    return pa.string() if pa.types.is_temporal(kind) else kind


def _converted(kind: Any, convert: Callable[[Any], Any]) -> Any:
    """Return a type with each simple type within it converted."""

    def inner(field: Any) -> Any:
        return field.with_type(_converted(field.type, convert))

    if pa.types.is_map(kind):
        return pa.map_(kind.key_field, inner(kind.item_field))
    if pa.types.is_list(kind):
        return pa.list_(inner(kind.value_field))
    if pa.types.is_large_list(kind):
        return pa.large_list(inner(kind.value_field))
    return pa.struct(list(map(inner, kind))) if pa.types.is_struct(kind) else convert(kind)


def _plain_value(value: Any) -> Any:
    """Return the value as JSON would have it. A struct has nulls for the members of other rows."""
    match value:
        case None | str() | int():
            return value
        case float() | Decimal():
            return None if value != value else int(value) if _is_exact_integer(value) else float(value)
        case dict():
            return {key: _plain_value(member) for key, member in value.items() if member is not None}
        case [tuple(), *_]:  # a map
            return {str(_plain_value(key)): _plain_value(member) for key, member in value}
        case list():
            return [_plain_value(item) for item in value]
        case bytes():
            text = value.decode(errors="replace")
            is_id = len(value) in _ID_SIZES and ("\ufffd" in text or not text.isprintable())
            return value.hex() if is_id else text
    return str(value)


def _is_exact_integer(number: float | Decimal) -> bool:
    return isinstance(number, Decimal) and number == int(number)
