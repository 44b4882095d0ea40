"""A figure's pixels as a PNG file.

Pillow tries five filters on every row. Flat colours pack smaller with none, and in a third of the time.
"""

import io
import struct
import zlib

import numpy as np
from PIL import Image

from nszd_gis.base.units import METRES_PER_FOOT

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_BITS, _RGB, _PER_METRE = 8, 2, 1
# A picture that packs into more than this share of its size holds a photograph, which filters do help.
_PHOTOGRAPH = 0.2


def _chunk(kind: bytes, content: bytes) -> bytes:
    return struct.pack(">I", len(content)) + kind + content + struct.pack(">I", zlib.crc32(kind + content))


def encoded(image: Image.Image, dpi: float) -> bytes:
    """An RGBA image as a PNG with no transparency, in the form of the PNG Specification, section 11."""
    width, height = image.size
    # Each row starts with a zero, which says that it is not filtered.
    rows = np.zeros((height, 1 + 3 * width), np.uint8)
    rows[:, 1:] = np.frombuffer(image.tobytes("raw", "RGB"), np.uint8).reshape(height, -1)
    packed = zlib.compress(rows.data, level=2)
    if len(packed) > _PHOTOGRAPH * rows.size:
        buffer = io.BytesIO()
        image.convert("RGB").save(buffer, "png", dpi=(dpi, dpi), compress_level=2)
        return buffer.getvalue()
    pixels_per_m = round(dpi * 12 / METRES_PER_FOOT)
    header = _chunk(b"IHDR", struct.pack(">IIBBxxx", width, height, _BITS, _RGB))
    resolution = _chunk(b"pHYs", struct.pack(">IIB", pixels_per_m, pixels_per_m, _PER_METRE))
    return _SIGNATURE + header + resolution + _chunk(b"IDAT", packed) + _chunk(b"IEND", b"")
