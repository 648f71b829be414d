"""Records as the ledger keeps them: JSON with a checksum, since SQLite notices no damage inside a value."""

from __future__ import annotations

import json
import zlib

from vocalgate.batch.protocols import Record

_CHECKSUM = "checksum"


def encode(record: Record) -> str:
    return json.dumps(record | {_CHECKSUM: _checksum(record)})


def decode(text: str | None) -> Record | None:
    """The record, or None unless it is whole. Its input is then analysed again."""
    try:
        record = json.loads(text or "")
    except ValueError:
        return None
    return record if isinstance(record, dict) and record.pop(_CHECKSUM, None) == _checksum(record) else None


def _checksum(record: Record) -> int:
    return zlib.crc32(json.dumps(record).encode())
