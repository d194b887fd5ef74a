"""The store through which a cube is read. It fails where zarr alone would hand out a wrong number."""

import time
from contextlib import suppress

from numcodecs.checksum32 import CRC32C
from zarr.abc.store import ByteRequest, Store
from zarr.core.buffer import Buffer, BufferPrototype
from zarr.storage import WrapperStore

from cocogrid.core.errors import DamagedCube, RunError
from cocogrid.cube.location import Location
from cocogrid.cube.manifest import ROOT_FILE

REPAIR = "`cocogrid verify` lists the damage, and the `cocogrid run` that made the cube repairs it"


class GuardedStore(WrapperStore[Store]):
    """Refuses a corrupt chunk, a finished cube's missing one, and one of another cube that has taken this place."""

    def __init__(self, location: Location, cube_id: str, complete: bool) -> None:
        super().__init__(location.store(read_only=True))
        self._location, self._cube_id, self._complete = location, cube_id, complete
        self._confirmed: object = None

    def with_read_only(self, read_only: bool = False) -> "GuardedStore":
        return self

    async def get(self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None) -> Buffer | None:
        chunk = await self._store.get(key, prototype, byte_range)
        if "c" not in key.split("/")[1:2] or byte_range is not None:
            return chunk
        await self._require_same_cube(prototype)
        if chunk is None and self._complete:
            raise DamagedCube(f"the cube's chunk {key} is missing; {REPAIR}")
        if chunk is not None and not _checksum_holds(chunk):
            raise DamagedCube(f"the cube's chunk {key} is corrupt; {REPAIR}")
        return chunk

    async def _require_same_cube(self, prototype: BufferPrototype) -> None:
        """A lazy dataset outlives an overwrite, and would show the new values at the old coordinates."""
        stamp = self._root_stamp()
        if stamp is None or stamp != self._confirmed:
            root = await self._store.get(ROOT_FILE, prototype)
            if root is None or self._cube_id.encode() not in root.to_bytes():
                raise RunError(f"{self._location} was replaced or removed after it was opened; open it again")
            self._confirmed = stamp

    def _root_stamp(self) -> object:
        """Changes when the root may have. Asking an object store costs a request, so that is done once a second."""
        if self._location.is_remote:
            return int(time.time())
        with suppress(OSError):
            facts = (self._location.path / ROOT_FILE).stat()
            return facts.st_ino, facts.st_mtime_ns
        return None


def _checksum_holds(chunk: Buffer) -> bool:
    try:
        CRC32C(location="end").decode(chunk.as_numpy_array())
    except (RuntimeError, ValueError):
        return False
    return True
