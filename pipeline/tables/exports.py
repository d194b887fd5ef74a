"""JSON, Parquet and NetCDF as `query` writes them, each as a sheet."""

import io
import json
import math
from collections.abc import Iterable, Sequence
from itertools import chain

from cocogrid.core.errors import InputError, import_extra
from cocogrid.tables.sheet import Sheet, StoredNumber, check_cell_count, collect_rows

_PARQUET, _HDF5 = b"PAR1", b"\x89HDF"


def read_json(text: str, source: str) -> Sheet | None:
    try:
        records = json.loads(text) if text.lstrip().startswith("[") else None
    except (ValueError, RecursionError):
        return None
    if not records or not all(isinstance(record, dict) for record in records):
        return None
    names = list(dict.fromkeys(chain.from_iterable(records)))
    return _sheet(source, names, (map(record.get, names) for record in records))


def read_binary(data: bytes, source: str) -> Sheet | None:
    if not data.startswith((_PARQUET, _HDF5)):
        return None
    try:
        if data.startswith(_PARQUET):
            file = import_extra("pyarrow.parquet", "parquet", "reading Parquet").ParquetFile(io.BytesIO(data))
            check_cell_count(source, file.metadata.num_rows * file.metadata.num_columns)
            columns = file.read().to_pydict()
        else:
            import xarray

            with xarray.open_dataset(io.BytesIO(data), engine="h5netcdf") as dataset:
                check_cell_count(source, math.prod(dataset.sizes.values()) * len(dataset.variables))
                columns = dataset.to_dataframe().reset_index().drop(columns="row", errors="ignore").to_dict("list")
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{source} is damaged or holds no table; export it again") from error
    return _sheet(source, list(map(str, columns)), zip(*columns.values(), strict=True))


def _sheet(source: str, names: Sequence[str], records: Iterable[Iterable[object]]) -> Sheet:
    return Sheet(source, collect_rows(source, enumerate(chain([names], (map(_spell, each) for each in records)), 1)))


def _spell(value: object) -> str:
    if value is None or value != value:
        return ""
    return StoredNumber(value) if type(value) is int or (type(value) is float and math.isfinite(value)) else str(value)
