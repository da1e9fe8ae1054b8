"""The container of an xls workbook: a small file system, as in Microsoft's specification MS-CFB."""

from __future__ import annotations

import struct
from collections.abc import Sequence

_END_OF_CHAIN = 0xFFFFFFFA  # and above
_ENTRY_BYTES = 128
_SMALL_SECTOR_BYTES = 64
_SMALL_STREAM_BYTES = 4096


def read_stream(data: bytes, names: Sequence[str]) -> bytes:
    """The first of the named streams that the file has; empty if it has none."""
    size = 1 << struct.unpack_from("<H", data, 30)[0]
    directory_start, _, _, small_table_start, _, index_start = struct.unpack_from("<6I", data, 48)
    sectors = _split(data[size:], size)
    table = _allocation_table(sectors, _numbers(data[76:512]), index_start)
    entries = _split(_chain(sectors, table, directory_start), _ENTRY_BYTES)
    named = {entry[:64].decode("utf-16-le", "replace").partition("\0")[0]: entry for entry in reversed(entries)}
    found = next((named[name] for name in names if name in named), None)
    if found is None:
        return b""
    start, length = struct.unpack_from("<II", found, 116)
    if length < _SMALL_STREAM_BYTES:  # small streams have sectors of their own, inside the first entry's stream
        small_streams = _chain(sectors, table, struct.unpack_from("<I", entries[0], 116)[0])
        table = _numbers(_chain(sectors, table, small_table_start))
        sectors = _split(small_streams, _SMALL_SECTOR_BYTES)
    return _chain(sectors, table, start)[:length]


def _split(data: bytes, size: int) -> list[bytes]:
    return [data[start : start + size] for start in range(0, len(data), size)]


def _numbers(data: bytes) -> list[int]:
    return list(struct.unpack_from(f"<{len(data) // 4}I", data))


def _allocation_table(sectors: list[bytes], index: list[int], more: int) -> list[int]:
    """For each sector, the one that follows it. `index` lists the table's own sectors, and goes on in sector `more`."""
    while more < len(sectors) and len(index) < len(sectors):
        *listed, more = _numbers(sectors[more])
        index += listed
    return _numbers(b"".join(sectors[number] for number in index if number < len(sectors)))


def _chain(sectors: list[bytes], table: list[int], number: int) -> bytes:
    parts: list[bytes] = []
    while number < _END_OF_CHAIN:
        if len(parts) > len(sectors):
            raise ValueError("its sectors run in a circle")
        parts.append(sectors[number])
        number = table[number]
    return b"".join(parts)
