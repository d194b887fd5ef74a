"""Sizes past which input is refused before anything is allocated. All lie far above real use."""

MAX_SPEC_BYTES = 4 * 2**20
MAX_TABLE_BYTES = 64 * 2**20
MAX_UNPACKED_BYTES = 128 * 2**20
MAX_TABLE_CELLS = 5_000_000
MAX_AXIS_LENGTH = 100_000
MAX_AXES = 16
MAX_CELLS = 10**11
MAX_UNITS = 2_000_000
MAX_TABLES = 10_000
MAX_CHUNK_CELLS = 2**22
MAX_LOCAL_WORKERS = 512
