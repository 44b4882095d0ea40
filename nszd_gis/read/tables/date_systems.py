"""Which day a workbook counts its dates from.

Most count from 1900. Those begun in older Excel for the Mac count from 1904. A cell that is formatted as a date is
read rightly in either, but a bare number such as 44363 is not, unless the system is known.
"""

import re
import struct
import zipfile
from pathlib import Path

from nszd_gis.read.files import head

# One day is this much lower a number in the 1904 system than in the 1900 system.
DAYS_1900_TO_1904 = 1462
# The setting stands near the top of the part that holds it.
_BYTES_SEARCHED = 2_000_000
_SETTING_IN_PART = {
    "xl/workbook.xml": rb"""workbookPr\s[^<>]{0,2000}?date1904\s*=\s*["'](?:1|true)["']""",
    "content.xml": rb"""null-date\s[^<>]{0,200}?date-value\s*=\s*["']1904-01-01""",
}
# An .xls workbook is a run of records, each a type, a length and a body. The first is of type 0x0809.
_XLS_FIRST_RECORD = re.compile(rb"\x09\x08[\x08\x10]\x00\x00[\x05\x06]\x05\x00")
_XLS_DATE_SYSTEM, _XLS_LAST_RECORD = 0x22, 0x0A


def _xls_counts_from_1904(data: bytes) -> bool:
    first = _XLS_FIRST_RECORD.search(data)
    position = first.start() if first else len(data)
    while position + 6 <= len(data):
        kind, length, value = struct.unpack_from("<HHH", data, position)
        if kind == _XLS_DATE_SYSTEM:
            return bool(value == 1)
        if kind == _XLS_LAST_RECORD:
            break
        position += 4 + length
    return False


def counts_from_1904(path: Path) -> bool:
    """Whether an .xlsx, .xls or .ods workbook says that it uses the 1904 date system."""
    if head(path, 2) != b"PK":
        return _xls_counts_from_1904(path.read_bytes())
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            if setting := _SETTING_IN_PART.get(name.lower()):
                with archive.open(name) as part:
                    return bool(re.search(setting, part.read(_BYTES_SEARCHED)))
    return False
