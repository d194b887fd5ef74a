"""The store through which zarr and xarray read a cube. All that it hands out has passed the cube's own checks."""

import asyncio
from collections.abc import AsyncIterator, Callable, Iterable
from typing import Any

from zarr.abc.store import ByteRequest, Store
from zarr.core.buffer import Buffer, BufferPrototype


class GuardedStore(Store):
    """It wraps no other store, so zarr has no way round `read`: its fused pipeline would go to a wrapped one."""

    supports_writes = supports_deletes = False
    supports_listing = True

    def __init__(self, read: Callable[[str], bytes | None], names: Iterable[str]) -> None:
        super().__init__(read_only=True)
        self._read, self._names = read, tuple(names)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, GuardedStore) and self._read == other._read

    def with_read_only(self, read_only: bool = False) -> "GuardedStore":
        return self

    async def get(self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None) -> Buffer | None:
        if byte_range is not None:
            raise NotImplementedError("only a whole chunk can be checked")
        contents = await asyncio.to_thread(self._read, key)
        return None if contents is None else prototype.buffer.from_bytes(contents)

    async def get_partial_values(
        self, prototype: BufferPrototype, key_ranges: Iterable[tuple[str, ByteRequest | None]]
    ) -> list[Buffer | None]:
        return [await self.get(key, prototype, byte_range) for key, byte_range in key_ranges]

    async def exists(self, key: str) -> bool:
        return await asyncio.to_thread(self._read, key) is not None

    async def list_dir(self, prefix: str) -> AsyncIterator[str]:
        for name in () if prefix.strip("/") else self._names:
            yield name

    def _refuse(self, *arguments: Any) -> Any:
        raise NotImplementedError("a cube's store only reads, and lists only its arrays")

    set = delete = list = list_prefix = _refuse  # type: ignore[assignment]
