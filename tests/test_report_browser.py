"""The pages as a user meets them: from file://, in headless Chromium."""

import os
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile
from batch_helpers import cli_fixture, sung, write_song  # noqa: F401
from browser_helpers import (  # noqa: F401
    VIEWPORT,
    browser_fixture,
    drag,
    edges,
    point,
    press,
    save,
    tab_fixture,
    visit_fixture,
    write_tone,
)

from vocalgate.report import preview, track

RATE = preview.RATE
# The player gets a context that renders into an array, and whose clock moves only when the test says so.
RECORD = """() => {
    const context = new OfflineAudioContext(1, 6 * 32000, 32000);
    const resume = context.resume.bind(context);
    Object.assign(context, { baseLatency: 0, resume() {} });
    window.AudioContext = function () { return context; };
    const until = async (isDone) => { while (!isDone()) await new Promise(requestAnimationFrame); };
    let rendered = null;
    window.advance = async (seconds) => {
        await until(() => !stale && !player.run?.filling);
        const reached = seconds && context.suspend(seconds);
        if (rendered) resume();
        rendered ??= context.startRendering();
        if (!seconds) return (await rendered).getChannelData(0).subarray(LEAD_SECONDS * 32000).join();
        await reached;
        await until(() => !(player.run?.queue[1]?.when < seconds - 0.01));
    };
}"""


@pytest.fixture
def page(cli, visit):
    """Eight seconds: a loud tone from 1 to 2, and one from 5 to 6 that the level model is less sure of."""
    write_tone("song.wav", 8, {(1, 2): 0.5, (5, 6): 0.003})
    assert cli("report", "song.wav", "--no-grow").exit_code == 0
    return visit("song.report.html")


def test_unedited_and_rethresholded_labels_equal_detects(cli, page):
    for threshold, count in ("0.5", 2), ("0.97", 1):
        page.fill("#threshold", threshold)
        cli("detect", "song.wav", "--threshold", threshold, "-o", "detected")
        assert Path(save(page)).read_bytes() == Path("detected/song.lab").read_bytes()
        assert len(sung("song.lab")) == count == page.locator("#phrases tr").count()


def test_edits_are_saved_as_labels_that_render(cli, page):
    a, b, c, d = page.evaluate("editor.segments.flat()")
    drag(page, b, 2.5)
    drag(page, 3.6, 3.2)
    drag(page, 5.5, 6.5)
    assert edges(page) == [a, 2.5, 3.2, 3.6, c + 1, d + 1]
    page.keyboard.press("Delete")
    assert edges(page) == [a, 2.5, 3.2, 3.6]
    for key, expected in ("Control+z", [c + 1, d + 1]), ("Control+z", [c, d]), ("Control+y", [c + 1, d + 1]):
        page.keyboard.press(key)
        assert edges(page) == [a, 2.5, 3.2, 3.6, *expected]
    page.fill("#threshold", "0.97")
    page.get_by_label("Start").first.fill("0:00,5")
    page.keyboard.press("Enter")
    assert edges(page) == [0.5, 2.5, 3.2, 3.6, c + 1, d + 1]

    save(page)
    assert cli(*shlex.split(page.inner_text("#command"))[1:]).exit_code == 0
    gated = soundfile.read("song.gated.wav")[0]
    heard = [bool(gated[round(time * RATE) :][:100].any()) for time in (0.1, 0.6, 3.4, 5.3, 6.5)]
    assert heard == [False, True, True, False, True]
    page.click("#reset")
    assert edges(page) == [a, b, c, d]


def test_the_page_plays_and_saves_what_the_default_gate_keeps(cli, page, visit):
    ungrown, facts = page.evaluate("editor.segments.flat()"), page.inner_text("#facts")
    cli("report", "song.wav")
    page = visit("song.report.html")
    assert page.evaluate("editor.segments[0][0]") < ungrown[0] - 0.2
    assert page.inner_text("#share") in facts and page.inner_text("#first") in facts
    cli("gate", "song.wav", "-o", "direct")
    save(page)
    cli(*shlex.split(page.inner_text("#command"))[1:])
    assert np.array_equal(soundfile.read("song.gated.wav")[0], soundfile.read("direct/song.gated.wav")[0])
    page.click("#grow")
    assert edges(page) == ungrown


def test_keys_zoom_and_mark(page):
    a, b, c, d = page.evaluate("editor.segments.flat()")
    x, y = point(page, 4, "curve")
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x, 0)
    page.mouse.up()
    assert page.evaluate("editor.state.threshold") == 0.99
    for key in ["Control+z", "ArrowRight", "ArrowRight", "n", "+", "+"]:
        page.keyboard.press(key)
    assert page.evaluate("[view.start, view.end]") == [3, 5]
    drag(page, 4, 3.5, "picture")
    assert page.evaluate("view.start") == pytest.approx(3.5, abs=0.01)
    for key in ["0", "ArrowRight", "ArrowRight", "o", "ArrowLeft", "s"]:
        page.keyboard.press(key)
    assert 4 < c < 5 and d < 8 and edges(page) == [a, b, 4, 5.98, 6.02, 8]


def test_a_click_plays_and_a_phrase_loops(page):
    page.mouse.click(*point(page, 3, "picture"))
    page.wait_for_function("() => player.time > 3.1")
    page.keyboard.press("Space")
    assert page.evaluate("player.run") is None
    page.evaluate("player.seek(3)")
    press(page, "j", "l")
    page.wait_for_function("() => player.run?.queue.some((slice, i, all) => slice.start > all[i + 1]?.start)")
    assert 0.7 < page.evaluate("player.time") < 2.6
    press(page, "l", " ")


def test_what_is_heard_is_the_render_at_once_and_without_a_dropout(cli, page):
    """The clock jumps by up to two seconds, as if zooming had kept the page busy for that long."""
    page.evaluate(RECORD)
    save(page)
    press(page, "2", " ")
    commands = [page.inner_text("#command")]
    page.evaluate("advance(0.5)")
    page.get_by_label("Depth").fill("6")
    page.get_by_label("Release").fill("900")
    commands.append(page.inner_text("#command"))
    press(page, "Enter", "+", "+")
    page.evaluate("advance(2.5)")
    press(page, "-", "+")
    page.evaluate("advance(4.5)")
    press(page, "3")
    page.evaluate("advance(5)")
    press(page, "1")
    heard = np.fromstring(page.evaluate("advance()"), sep=",")

    assert [cli(*shlex.split(command)[1:]).exit_code for command in commands] == [0, 0]
    source, gated, ducked = (soundfile.read(f"song{kind}.wav")[0] for kind in ("", ".gated", ".ducked"))
    copy = np.fromstring(page.evaluate("async () => (await pieces.sound(0))[0].join()"), sep=",")
    stretches = (0.03, 0.49, gated), (0.51, 4.45, ducked), (4.52, 4.95, source - ducked), (5.02, 5.9, source)
    for start, end, expected in stretches:
        at = np.arange(round(start * RATE), round(end * RATE))
        at = at[abs(source[at]) > 1e-4]
        np.testing.assert_allclose(heard[at], copy[at] * expected[at] / source[at], rtol=1e-3, atol=1e-7)


def test_a_stray_is_the_first_vocal_only_once_the_user_has_marked_it(cli, visit):
    time = np.arange(10 * RATE) / RATE
    level = np.where((abs(time - 1.15) < 0.15) | (abs(time - 8) < 1), 0.5, 0.0005)
    soundfile.write("song.wav", level * np.sin(2 * np.pi * 440 * time), RATE, "FLOAT")
    cli("report", "song.wav", "--no-grow")
    page = visit("song.report.html")
    assert (page.inner_text("#count"), page.inner_text("#first")) == ("2", "0:06.9")
    page.get_by_label("Start").first.fill("1.1")
    page.keyboard.press("Enter")
    page.wait_for_function("() => element('first').textContent === '0:01.1'")


def test_the_page_follows_edges_from_the_sound(cli, visit):
    time = np.arange(5 * RATE) / RATE
    level = np.select([(time > 1) & (time < 2), (time > 3) & (time < 4)], [0.5, 0.2], 0)
    soundfile.write("song.wav", level * np.sin(2 * np.pi * 440 * time), RATE, "FLOAT")
    cli("report", "song.wav", "--preset", "clean-stem", "--threshold", "1")
    shown = visit("song.report.html").evaluate("editor.segments")
    np.testing.assert_allclose(shown, [(1, 2), (3, 4)], atol=0.04)


def test_a_long_track_plays_true_across_its_pieces(cli, visit, monkeypatch):
    monkeypatch.setattr(preview, "PIECE", RATE)
    monkeypatch.setattr(track, "INLINE_SECONDS", 1)
    time = np.arange(3 * RATE) / RATE
    sound = 0.4 * np.sin(2 * np.pi * (300 * time + 100 * time**2))
    soundfile.write("mix #1 100%.aiff", sound, RATE)
    cli("report", ".")
    Path("mix #1 100%.report/3.js").unlink()
    page = visit("mix #1 100%.report.html")
    page.mouse.click(1, 1)
    played = page.evaluate(
        """async () => {
            const [start, samples] = [AudioBufferSourceNode.prototype.start, []];
            let calls = 0; // Each slice's sound is followed by its gain.
            AudioBufferSourceNode.prototype.start = function (when) {
                if (calls++ % 2 === 0) samples.push(...this.buffer.getChannelData(0));
                start.call(this, when);
            };
            player.play(0.9, 1.3);
            while (player.run) await new Promise((wake) => setTimeout(wake, 50));
            return samples.join();
        }"""
    )
    # A shift of one sample would give an error of 0.04.
    np.testing.assert_allclose(np.fromstring(played, sep=","), sound[28_800:41_600], atol=0.015)
    page.evaluate("player.play(2.5)")
    page.get_by_text("mix #1 100%.report/3.js is missing").wait_for()


def test_names_stay_text_and_the_index_leads_to_each_page(cli, visit):
    name = "-<img src=x onerror=alert(1)> &amp; $x 'q\" #? 日本"
    write_song(f"music/<!--<script>/{name}.wav")
    write_song(os.fsdecode(b"music/Bj\xf6rk.wav"), loud=(0, 0))
    assert cli.counts("report", "music") == (2, 0, 0)
    page = visit("music/index.html")
    links = page.locator("a:visible")
    assert links.all_text_contents() == [f"<!--<script>/{name}.wav", "Bj\ufffdrk.wav"]
    page.click("th button:text-is('Vocal')")
    assert links.first.text_content() == "Bj\ufffdrk.wav"
    page.fill("#search", "IMG")
    assert links.count() == 1
    links.click()
    page.wait_for_selector("#phrases tr")
    assert page.inner_text("h1") == f"{name}.wav" and page.locator("img").count() == 0
    assert shlex.split(page.inner_text("#command"))[2] == f"./{name}.wav"
    page.go_back()
    page.fill("#search", "")
    page.click("button[value=instrumental]")
    links.click()
    page.get_by_text("No vocals.").wait_for()


def test_labels_can_be_edited_again(cli, visit):
    write_song("a.wav")
    Path("a.lab").write_text("0.25 1.125 sing")
    cli("report", "a.wav", "--labels", "a.lab", "--hold-ms", "40")
    page = visit("a.report.html")
    assert not page.is_visible("#threshold") and page.inner_text("#command").endswith("--hold-ms 40")
    assert Path(save(page)).read_text().split() == [
        *("0.000000", "0.250000", "nosing", "0.250000", "1.125000", "sing", "1.125000", "3.000000", "nosing")
    ]


def test_the_suggested_command_runs_whatever_the_tracks_name(cli, visit):
    odd = [
        ' ."a" <b>: c?*|\\~  100%\u200b.',
        os.fsdecode(b"Bj\xf6rk's\t$HOME"),
        "-日本 é 🎵 (1)",
    ]
    for name in odd:
        write_song(f"{name}.wav", seconds=0.3, loud=(0, 0.2))
    cli("report", ".")
    for name in odd:
        page = visit(f"{name}.report.html")
        labels = save(page)
        shell = f"vocalgate() {{ printf '%s\\0' \"$@\"; }}; {page.inner_text('#command')}"
        words = subprocess.run(["bash", "-c", shell], capture_output=True, check=True).stdout.split(b"\0")[
            :-1
        ]
        assert cli(*map(os.fsdecode, words)).exit_code == 0 and Path(f"{name}.gated.wav").exists()
    assert labels == "-日本 é 🎵 (1).lab"


def test_the_index_keeps_its_choices_and_hides_nothing(cli, visit):
    write_song("music/sure.wav")
    write_song("music/deep/fixed.wav")
    write_song("music/quiet.wav", loud=(0, 0))
    write_tone("music/unsure.wav", 3, {(0.5, 2.5): 0.0013})
    Path("music/deep/broken.wav").write_text("<b>")
    Path("labels").mkdir()
    Path("labels/fixed.lab").write_text("2 3 sing")
    arguments = "music", "-o", "pages", "--labels", "labels", "--model", cli.model, "--threshold", "0.9"
    assert cli.counts("report", *arguments) == (4, 0, 1)
    page = visit("pages/index.html")
    names = page.locator("tbody tr:visible td:first-child")
    assert page.inner_text("#counts") == "2 vocal · 2 instrumental · 1 failed"
    assert "deep/broken.wav" in page.text_content("tr[data-verdict=failed]:has-text('audio')")
    assert "fixed.wav" in page.text_content("tr:has([data-note='from labels'])")
    page.click("th button:text-is('Doubt')")
    assert names.all_text_contents()[::4] == ["unsure.wav", "deep/broken.wav"]
    page.click("button[value=vocal]")
    page.fill("#search", "quiet")
    assert page.inner_text("#empty") == "No vocal track matches “quiet”."
    page.fill("#search", "wav")
    page.click("th button:text-is('First vocal')")
    for go_back in page.go_back, lambda: page.click("#back"):
        page.click("a:has-text('fixed')")
        page.wait_for_selector("#phrases tr")
        go_back()
        page.wait_for_selector("th[aria-sort=ascending]:has-text('First vocal')")
        assert [name.strip() for name in names.all_text_contents()] == ["sure.wav", "deep/fixed.wav"]
        assert page.input_value("#search") == "wav" and not page.is_visible("#empty")
    page.set_viewport_size({"width": 340, "height": 640})
    boxes = [cell.bounding_box() for cell in page.locator("tbody tr:visible td").all()]
    page.set_viewport_size(VIEWPORT)
    assert all(box and box["x"] + box["width"] <= 340 for box in boxes)
