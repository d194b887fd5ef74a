"""Create a cube's arrays, and seal the cube once its units are done."""

import json
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import zarr
from zarr.buffer.cpu import Buffer
from zarr.codecs import BloscCodec, Crc32cCodec

from cocogrid.core.declaration import Model
from cocogrid.core.errors import RunError
from cocogrid.core.parameters import Number, Parameter
from cocogrid.core.units import Unit
from cocogrid.cube import chunks, markers
from cocogrid.cube.layout import Layout
from cocogrid.cube.location import Location
from cocogrid.cube.manifest import MARKERS, ROOT_FILE, Manifest, group_file, now
from cocogrid.cube.metadata import BrokenMetadata
from cocogrid.cube.stage_store import BrokenUnit, StageStore
from cocogrid.kernels.status import Status


def create_arrays(location: Location, manifest: Manifest, model: Model) -> None:
    """Write all metadata and coordinates, leaving chunks of results alone. Safe to repeat, and so also the repair."""
    # Built in memory and then copied, because zarr's own `overwrite` would delete an array's chunks.
    files = {f"{MARKERS}/{ROOT_FILE}": group_file(replace(manifest, finished=None).attributes())}
    for axis in manifest.spec["grid"]:
        for name, labels in manifest.columns_of(axis).items():
            parameter = model.by_name.get(name)
            values = coordinate_values(labels, parameter)
            attributes = _describe(parameter.help, parameter.unit) if parameter else _describe(axis.title(), Unit.PLAIN)
            if label := manifest.labels_of(axis).get(name):
                attributes = _describe(label["heading"], Unit(label["unit"]))
            kind: Any = str if values.dtype == object else values.dtype
            files |= _array(name, kind, values.shape, values.shape, (axis,), attributes, values=values)
    for layout in manifest.layouts:
        for name, (kind, attributes) in _variables(manifest, model, layout).items():
            files |= _array(name, kind, layout.shape, layout.chunks, layout.dims, attributes, layout.precision)
        stage = StageStore.of(location, manifest, layout)
        shape = layout.unit_count, markers.width(len(layout.variables))
        dims = (f"{layout.stage}_unit", f"{layout.stage}_word")
        files |= _array(stage.markers, np.uint64, shape, (1, shape[1]), dims, {})
        files |= _array(stage.index, np.uint64, shape, stage.index_chunks, dims, {})
    location.write_all(files)


def coordinate_values(labels: Sequence[Any], parameter: Parameter | None) -> np.ndarray:
    if parameter is None and all(isinstance(label, int) for label in labels):
        return np.array(labels, np.int64)
    if not isinstance(parameter, Number) and not any(isinstance(label, float) for label in labels):
        return np.array(["none" if label is None else label for label in labels], object)
    if isinstance(parameter, Number) and parameter.whole and None not in labels:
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
        if layout.precision and output.unit is not Unit.FLAG:
            attributes["precision"] = layout.precision
        variables[name] = (np.bool_ if output.unit is Unit.FLAG else np.float64, attributes)
    flags = {
        "long_name": model.stage_of(layout.status_name).status_help,
        "flag_values": [int(status) for status in Status],
        "flag_meanings": " ".join(status.name.lower() for status in Status),
    }
    return variables | {layout.status_name: (np.uint8, flags | common)}


def _array(
    name: str,
    kind: Any,
    shape: tuple[int, ...],
    chunk_shape: tuple[int, ...],
    dims: tuple[str, ...],
    attributes: dict[str, Any],
    precision: float | None = None,
    values: np.ndarray | None = None,
) -> dict[str, bytes]:
    """The files of a new array, by their names in the cube."""
    blosc = chunks.compressor(precision)
    draft: dict[str, Any] = {}
    array = zarr.create_array(
        draft,
        shape=shape,
        chunks=chunk_shape,
        dtype=kind,
        fill_value=np.nan if np.dtype(kind).kind == "f" else None,
        # The checksum codec lets any reader, with or without cocogrid, notice a damaged chunk.
        compressors=(
            BloscCodec(cname=blosc.cname, clevel=blosc.clevel, shuffle="shuffle", blocksize=blosc.blocksize),
            Crc32cCodec(),
        ),
        dimension_names=dims,
        attributes=attributes,
        config={"write_empty_chunks": True},
    )
    if values is not None:
        array[:] = values
    return {f"{name}/{key}": contents.to_bytes() for key, contents in draft.items()}


def seal(location: Location, manifest: Manifest) -> None:
    """Index the markers, then in one write consolidate the metadata and mark the cube complete."""
    stages = [StageStore.of(location, manifest, layout) for layout in manifest.layouts]
    names = [*manifest.array_names, *(name for stage in stages for name in (stage.markers, stage.index))]
    keys = [f"{name}/{ROOT_FILE}" for name in names]
    try:
        for stage in stages:
            stage.write_index()
        files = dict(zip(keys, location.each(lambda key: _whole_json(location / key), keys), strict=True))
    except (BrokenUnit, BrokenMetadata) as error:
        raise RunError(f"{location} cannot be finished, because {error}; run the same command again") from None
    files[ROOT_FILE] = group_file(replace(manifest, finished=now()).attributes())
    files[f"{MARKERS}/{ROOT_FILE}"] = group_file({})
    draft: dict[str, Any] = {key: Buffer.from_bytes(contents) for key, contents in files.items()}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # that consolidation is an extension to format 3
        zarr.consolidate_metadata(draft, zarr_format=3)
    (location / ROOT_FILE).write(draft[ROOT_FILE].to_bytes())


def _whole_json(file: Location) -> bytes:
    contents = file.read() or b""
    try:
        json.loads(contents)
    except ValueError:
        raise BrokenMetadata(f"{file} is missing or cut short") from None
    return contents
