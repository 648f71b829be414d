"""Records as the ledger keeps them: JSON with a checksum, since SQLite notices no damage inside a value."""

from __future__ import annotations

import json
import zlib

from vocalgate.batch.spec import Record

_CHECKSUM = "checksum"


def encode(record: Record) -> str:
    return json.dumps(record | {_CHECKSUM: _checksum(record)})


def decode(text: str | None) -> Record:
    """The record, or an empty one unless it is whole. Its input is then analysed again."""
    try:
        record = json.loads(text or "")
    except ValueError:
        return {}
    return record if isinstance(record, dict) and record.pop(_CHECKSUM, None) == _checksum(record) else {}


def _checksum(record: Record) -> int:
    return zlib.crc32(json.dumps(record).encode())
