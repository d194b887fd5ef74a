"""Create a cube's arrays, and seal the cube once its units are done."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import zarr
from zarr.abc.store import Store
from zarr.codecs import BloscCodec, Crc32cCodec

from cocogrid.core.declaration import Model
from cocogrid.core.parameters import Number, Parameter
from cocogrid.core.units import Unit
from cocogrid.cube.layout import Layout
from cocogrid.cube.location import Location
from cocogrid.cube.manifest import ROOT_FILE, Manifest, now, write_manifest
from cocogrid.cube.stage_store import MARKERS
from cocogrid.kernels.status import Status

# The checksum codec lets any reader, with or without cocogrid, notice a damaged chunk.
_CODECS = (BloscCodec(cname="zstd", clevel=1, shuffle="shuffle"), Crc32cCodec())


def create_arrays(location: Location, manifest: Manifest, model: Model) -> None:
    """Write all metadata and coordinates, leaving chunks of results alone. Safe to repeat, and so also the repair."""
    store = location.store(read_only=False)
    for axis in manifest.spec["grid"]:
        for name, labels in manifest.columns_of(axis).items():
            parameter = model.by_name.get(name)
            values = coordinate_values(labels, parameter)
            attributes = _describe(parameter.help, parameter.unit) if parameter else _describe("Case", Unit.PLAIN)
            kind: Any = str if values.dtype == object else values.dtype
            array = _define(location, store, name, kind, values.shape, values.shape, (axis,), attributes)
            array.with_config({"write_empty_chunks": True})[:] = values
    (location / MARKERS / ROOT_FILE).write(b'{"zarr_format": 3, "node_type": "group", "attributes": {}}')
    for layout in manifest.layouts:
        for name, (kind, attributes) in _variables(manifest, model, layout).items():
            _define(location, store, name, kind, layout.shape, layout.chunks, layout.dims, attributes)
        width = len(layout.variables)
        dims = (f"{layout.stage}_unit", f"{layout.stage}_variable")
        _define(
            location, store, f"{MARKERS}/{layout.stage}", np.uint64, (layout.unit_count, width), (1, width), dims, {}
        )


def coordinate_values(labels: Sequence[Any], parameter: Parameter | None) -> np.ndarray:
    if not isinstance(parameter, Number):
        return np.array(["none" if label is None else label for label in labels], object)
    if parameter.whole and None not in labels:
        return np.array(labels, np.int64)
    return np.array([np.nan if label is None else float(label) for label in labels])


def _describe(long_name: str, unit: Unit) -> dict[str, Any]:
    return {"long_name": long_name, "units": "year" if unit is Unit.YEARS else "1", "display_unit": unit.value}


def _variables(manifest: Manifest, model: Model, layout: Layout) -> dict[str, tuple[type, dict[str, Any]]]:
    extra = [name for axis in layout.dims for name in manifest.columns_of(axis) if name != axis]
    common = {"coordinates": " ".join(extra)} if extra else {}
    variables: dict[str, tuple[type, dict[str, Any]]] = {}
    for name in layout.outputs:
        output = model.variables[name]
        attributes = _describe(output.help, output.unit) | {"ancillary_variables": layout.status_name} | common
        variables[name] = (np.bool_ if output.unit is Unit.FLAG else np.float64, attributes)
    flags = {
        "long_name": f"Status of the {layout.stage.replace('_', ' ')} stage",
        "flag_values": [int(status) for status in Status],
        "flag_meanings": " ".join(status.name.lower() for status in Status),
    }
    return variables | {layout.status_name: (np.uint8, flags | common)}


def _define(
    location: Location,
    store: Store,
    name: str,
    kind: Any,
    shape: tuple[int, ...],
    chunks: tuple[int, ...],
    dims: tuple[str, ...],
    attributes: dict[str, Any],
) -> zarr.Array:
    # Built in memory and then copied, because zarr's own `overwrite` would delete the array's chunks.
    draft: dict[str, Any] = {}
    fill = np.nan if np.dtype(kind).kind == "f" else None
    zarr.create_array(
        draft,
        shape=shape,
        chunks=chunks,
        dtype=kind,
        fill_value=fill,
        compressors=_CODECS,
        dimension_names=dims,
        attributes=attributes,
    )
    (location / name / ROOT_FILE).write(draft[ROOT_FILE].to_bytes())
    return zarr.open_array(store, path=name, mode="r+", zarr_format=3)


def seal(location: Location, manifest: Manifest) -> None:
    """Consolidate the metadata, then mark the cube complete."""
    store = location.store(read_only=False)
    with warnings.catch_warnings():
        # zarr notes that consolidation is an extension to format 3, and that a killed run left temporary files.
        warnings.simplefilter("ignore", UserWarning)
        group = zarr.consolidate_metadata(store, zarr_format=3)
        group.update_attributes(replace(manifest, finished=now()).attributes())


def unseal(location: Location, manifest: Manifest) -> None:
    write_manifest(location, replace(manifest, finished=None))
