"""MP4, where our fields are freeform atoms in iTunes' namespace, as other taggers' are."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import IO, Any

from mutagen.mp4 import MP4, Atoms, MP4FreeForm, MP4Tags  # type: ignore[attr-defined]

from vocalgate.tags.container import Unsafe, copy_range, is_relevant
from vocalgate.tags.mp4_sound import sound_digest

_NAMESPACE = "----:com.apple.iTunes:"
_MEAN = b"\0\0\0\x1cmean\0\0\0\0com.apple.iTunes"
_ITEMS = b"moov.udta.meta.ilst"


class Mp4:
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        file.seek(0)
        tags: Any = MP4(file).tags or {}
        named = {
            key.removeprefix(_NAMESPACE).upper(): tags[key] for key in tags if key.startswith(_NAMESPACE)
        }
        self.fields = {
            name: b"\0".join(values).decode(errors="replace")
            for name, values in named.items()
            if is_relevant(name)
        }

    def rewrite(self, copy: IO[bytes], remove: Collection[str], add: Mapping[str, str]) -> None:
        if self._has_fixed_offsets():
            raise Unsafe("it is a fragmented MP4, whose index a change would break")
        kept = [(name, data) for name, data in _items(self._file) if _field_name(name, data) not in remove]
        # mutagen normalises the atoms that it decodes (a numbered genre becomes text, a GIF cover is called
        # JPEG) and copies those that it could not. So it is handed all of the user's as undecoded.
        tags: Any = MP4Tags()
        for name, data in kept:
            tags._failed_atoms.setdefault(name.decode("latin-1"), []).append(data)
        tags.update({_NAMESPACE + name: [MP4FreeForm(value.encode())] for name, value in add.items()})
        copy_range(self._file, copy)
        copy.seek(0)
        tags.save(copy)
        # mutagen overlooks the tracks of some files, such as Android's, and then leaves their index stale.
        if sound_digest(copy) != sound_digest(self._file):
            raise Unsafe("its index would not match its sound")
        if not set(kept) <= set(_items(copy)):
            raise Unsafe("some of its tags would be lost")

    def _has_fixed_offsets(self) -> bool:
        """Whether fragments are found by their place in the file, which mutagen does not keep up to date."""
        self._file.seek(0)
        atoms = Atoms(self._file).atoms
        headers = (header for atom in atoms if atom.name == b"moof" for header in atom.findall(b"tfhd", True))
        return any(a.name == b"mfra" for a in atoms) or any(h.read(self._file)[1][3] & 1 for h in headers)


def _items(file: IO[bytes]) -> list[tuple[bytes, bytes]]:
    """The name and the content of each tag's atom."""
    file.seek(0)
    atoms = Atoms(file)
    return [(item.name, item.read(file)[1]) for item in atoms[_ITEMS].children] if _ITEMS in atoms else []


def _field_name(name: bytes, data: bytes) -> str | None:
    if name != b"----" or not data.startswith(_MEAN):
        return None
    atom = data[len(_MEAN) :]
    return atom[12 : int.from_bytes(atom[:4], "big")].decode("latin-1").upper()
