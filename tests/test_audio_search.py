import os

from systems import WINDOWS

from vocalgate.audio import find_audio
from vocalgate.audio.writer import AudioWriter
from vocalgate.base.atomic import atomic_path


def touch(root, *names):
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(b"let x = 1")
    return [root / name for name in names]


def test_a_folder_gives_its_audio_in_order_and_no_clutter(tmp_path):
    wanted = touch(tmp_path, "...And Justice/1.MP3", "a/b.wav/c.m4a", "a/z.flac", "b.gated.wav", "clip.mkv")
    touch(
        tmp_path, "a/._z.flac", "__MACOSX/a.wav", ".Trash-1000/a.wav", "$RECYCLE.BIN/a.mp3", "a/@eaDir/a.mp3"
    )
    touch(tmp_path, "a/cover.jpg", "a/z.lab", "app.ts", "wav")
    if not WINDOWS:
        os.mkfifo(tmp_path / "pipe.wav")
    AudioWriter(tmp_path / "renamed.wav", 8000, 1, "PCM_16").close()
    with atomic_path(tmp_path / "out.wav", overwrite=False):
        assert find_audio([tmp_path]) == (wanted, [])


def test_named_files_are_taken_as_given_and_once(tmp_path):
    notes, song = touch(tmp_path, "notes.txt", "song.wav")
    render = tmp_path / "render.wav"
    AudioWriter(render, 8000, 1, "PCM_16").close()
    assert find_audio([notes, tmp_path, render, song, tmp_path]) == ([notes, song, render], [])


def test_links_are_followed_but_nothing_is_reached_twice(tmp_path):
    song, _ = touch(tmp_path, "music/z/song.wav", "elsewhere/other.wav")
    music = tmp_path / "music"
    for name, target in [
        ("z/up", ".."),
        ("a.wav", song),
        ("b", "z"),
        ("self", "self"),
        ("more", "../elsewhere"),
    ]:
        (music / name).symlink_to(target)
    assert find_audio([music]) == ([music / "more/other.wav", song], [])


def test_what_cannot_be_read_is_reported_and_the_rest_found(tmp_path, monkeypatch):
    song, _ = touch(tmp_path, "song.wav", "locked/a.wav")
    (tmp_path / "dangling.wav").symlink_to("nowhere")
    scandir = os.scandir

    def refuse(folder):  # File modes do not stop root, who often runs the tests.
        if folder.name == "locked":
            raise PermissionError(13, "Permission denied")
        return scandir(folder)

    with monkeypatch.context() as patch:
        patch.setattr(os, "scandir", refuse)
        files, errors = find_audio([tmp_path / "gone", tmp_path])
    assert files == [song]
    assert [str(error) for error in errors] == [
        f"{tmp_path}/gone: No such file or directory",
        f"{tmp_path}/locked: Permission denied",
        f"{tmp_path}/dangling.wav: No such file or directory",
    ]
