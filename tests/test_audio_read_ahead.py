"""MP3 through native callbacks: the same samples as by descriptor, and no error lost on the way."""

import ctypes
import errno
import io
import os

import numpy as np
import pytest
import soundfile
from decoding import encode_fixture, id3, read, save_fixture  # noqa: F401

from vocalgate import _core
from vocalgate.audio import read_ahead

BYTES = np.random.default_rng(0).bytes(300)


def callback(name, *arguments):
    return ctypes.CFUNCTYPE(ctypes.c_int64, *arguments, ctypes.c_void_p)(_core.ReadAhead.callbacks()[name])


def c_read(count):
    buffer = ctypes.create_string_buffer(count)
    done = callback("read", ctypes.c_char_p, ctypes.c_int64)(buffer, count, None)
    return buffer.raw[:done]


def c_seek(offset, whence):
    return callback("seek", ctypes.c_int64, ctypes.c_int)(offset, whence, None)


@pytest.mark.parametrize("piece", [1, 7, 1000])
def test_the_callbacks_act_as_a_file(piece):
    def compare():
        rng, file = np.random.default_rng(piece), io.BytesIO(BYTES)
        assert callback("get_filelen")(None) == len(BYTES)
        for whence, count in rng.integers(0, [3, 90], (200, 2)).tolist():
            offset = int(rng.integers(330)) - (0, file.tell(), len(BYTES))[whence]
            assert c_seek(offset, whence) == file.seek(offset, whence)
            assert c_read(count) == file.read(count)
            assert c_seek(-1, os.SEEK_SET) == c_seek(2**63 - 1, os.SEEK_CUR) == -1
            assert callback("tell")(None) == file.tell()

    _core.ReadAhead(lambda at: BYTES[at : at + piece], len(BYTES)).run(compare)
    assert (c_read(9), c_seek(0, os.SEEK_SET)) == (b"", -1)


@pytest.mark.parametrize("piece", [333, 2**16])
@pytest.mark.parametrize("before", [b"", id3(999)], ids=["bare", "tagged"])
def test_an_mp3_has_soundfiles_own_samples(encode, save, monkeypatch, piece, before):
    monkeypatch.setattr(read_ahead, "_PIECE", piece)
    with soundfile.SoundFile(save(encode("mp3"), "plain.mp3")) as file:
        file.seekable = lambda: False  # Or it seeks, and rounds differently afterwards.
        expected = file.read(file.frames, dtype="float32")
    assert np.array_equal(read(save(before + encode("mp3"), "misnamed.raw")), expected)


@pytest.mark.parametrize("error", [OSError(errno.EIO, "Input/output error"), KeyboardInterrupt()])
@pytest.mark.parametrize("good_bytes", [0, 5000])
def test_a_failing_disk_or_ctrl_c_is_not_taken_for_the_end(encode, monkeypatch, error, good_bytes):
    class Failing(io.BytesIO):
        def read(self, size):
            if good_bytes <= self.tell() < good_bytes + 1000:
                raise error
            return super().read(size)

    monkeypatch.setattr(read_ahead, "_PIECE", 1000)
    with pytest.raises(type(error)), read_ahead.open_reading_ahead(Failing(encode("mp3"))) as decoder:
        list(decoder.decode("float32"))
