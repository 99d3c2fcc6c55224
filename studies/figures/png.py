"""Pixels as a PNG file. Pillow tries every filter on every row, which takes three times as long."""

import struct
import zlib
from typing import Any

import numpy as np

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_RGBA, _FROM_ABOVE, _METRES = 6, 2, 1  # the format's codes for the colours, the filter and the unit


def _chunk(kind: bytes, data: bytes) -> bytes:
    return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))


def encode(rgba: Any, dpi: float) -> bytes:
    """The file for bytes shaped (rows, columns, 4). A row is kept as its change from the last."""
    height, width, _ = rgba.shape
    pixels, rows = rgba.reshape(height, -1), np.empty((height, 1 + 4 * width), np.uint8)
    rows[:, 0], rows[0, 1:] = _FROM_ABOVE, pixels[0]
    np.subtract(pixels[1:], pixels[:-1], out=rows[1:, 1:])
    per_metre = round(dpi / 0.0254)
    chunks = {
        b"IHDR": struct.pack(">2I5B", width, height, 8, _RGBA, 0, 0, 0),
        b"pHYs": struct.pack(">2IB", per_metre, per_metre, _METRES),
        b"IDAT": zlib.compress(rows.data, 3),
        b"IEND": b"",
    }
    return _SIGNATURE + b"".join(map(_chunk, chunks, chunks.values()))
