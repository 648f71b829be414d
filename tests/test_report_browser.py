"""The pages as a user meets them: from file://, in headless Chromium."""

import os
import shlex
import shutil
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pytest
import soundfile
from batch_helpers import cli_fixture, sung, write_song  # noqa: F401

import vocalgate
from vocalgate.base.envelope import Gating
from vocalgate.base.growth import Growth
from vocalgate.base.timeline import Timeline, with_details
from vocalgate.detection.activity import build_activity
from vocalgate.report import preview, track
from vocalgate.report.markup import source
from vocalgate.stages.smoothing import METHODS, Smoothing, resmooth, to_logits, to_probability

RATE = preview.RATE
# The loudest sample that reaches the speakers while a stretch plays.
HEAR = """async ([from, until]) => {
    player.play(from, until);
    const tap = player.context.createScriptProcessor(2048, 1, 1);
    let peak = 0;
    tap.onaudioprocess = ({ inputBuffer }) => (peak = Math.max(peak, ...inputBuffer.getChannelData(0)));
    player.output.connect(tap).connect(player.context.destination);
    while (player.run) await new Promise((wake) => setTimeout(wake, 50));
    tap.disconnect();
    return peak;
}"""


@pytest.fixture(scope="module")
def tab():
    playwright = pytest.importorskip("playwright.sync_api")
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        pytest.skip("needs Chromium on the PATH")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=program, args=["--disable-gpu", "--disable-quic"])
        tab = browser.new_page(viewport={"width": 900, "height": 640})
        tab.on("dialog", lambda dialog: dialog.accept())
        yield tab
        browser.close()


@pytest.fixture
def visit(tab):
    """Opens a page, and afterwards checks that no script failed and nothing but files was asked for."""
    faults = []
    listeners = {
        "pageerror": lambda error: faults.append(error),
        "request": lambda request: request.url.startswith(("file:", "blob:")) or faults.append(request.url),
        "console": lambda message: "Content Security" in message.text and faults.append(message.text),
    }
    for event, listener in listeners.items():
        tab.on(event, listener)
    yield lambda path: (tab.goto(Path(path).absolute().as_uri()), tab)[1]
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert faults == []


@pytest.fixture
def page(cli, visit):
    """Eight seconds: a loud tone from 1 to 2, and one from 5 to 6 that the level model is less sure of."""
    time = np.arange(8 * RATE) / RATE
    level = np.select([(time > 1) & (time < 2), (time > 5) & (time < 6)], [0.5, 0.003], 0.0005)
    soundfile.write("song.wav", level * np.sin(2 * np.pi * 440 * time), RATE, "FLOAT")
    assert cli("report", "song.wav", "--no-grow").exit_code == 0
    return visit("song.report.html")


@pytest.fixture
def scripts(tab):
    tab.goto("about:blank")
    tab.add_script_tag(content=source("smoothing.js", "gain.js", "summary.js"))
    return tab


def point(page, seconds, lane):
    return page.evaluate(
        """([time, lane]) => {
            const { x, y } = element("stage").getBoundingClientRect();
            return [x + view.x(time), y + (view.lanes[lane][0] + view.lanes[lane][1]) / 2];
        }""",
        [seconds, lane],
    )


def drag(page, start, end, lane="phrases"):
    page.mouse.move(*point(page, start, lane))
    page.mouse.down()
    page.mouse.move(*point(page, end, lane), steps=2)
    page.mouse.up()


def edges(page):
    return pytest.approx(page.evaluate("editor.segments.flat()"), abs=0.02)


def save(page):
    with page.expect_download() as download:
        page.click("#save")
    download.value.save_as(download.value.suggested_filename)
    return download.value.suggested_filename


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


def test_a_click_plays_and_the_switch_changes_what_is_heard(page):
    page.mouse.click(*point(page, 3, "picture"))
    page.wait_for_function("() => player.time > 3.1")
    page.keyboard.press("Space")
    assert page.evaluate("player.run") is None
    for key in "jl":
        page.keyboard.press(key)
    page.wait_for_function("() => player.run?.queue.some((slice, i, all) => slice.start > all[i + 1]?.start)")
    assert 0.7 < page.evaluate("player.time") < 2.6
    for key in "l ":
        page.keyboard.press(key)
    for mode, vocal, other in ("gated", 0.5, 0), ("removed", 0, 0.0005), ("original", 0.5, 0.0005):
        page.click(f"#{mode}")
        assert page.evaluate(HEAR, [1.2, 1.6]) == pytest.approx(vocal, rel=0.1, abs=1e-4)
        assert page.evaluate(HEAR, [3.2, 3.6]) == pytest.approx(other, rel=0.2, abs=1e-5)


def test_the_figures_equal_pythons(scripts):
    random = np.random.default_rng(0)
    for _ in range(100):
        count = random.integers(6)
        steps = np.column_stack([random.choice([1, 3.75, 4, 9], count), random.choice([0.25, 0.5], count)])
        spans, model = steps.cumsum().reshape(-1, 2).tolist(), ["fast", "fast", None][random.integers(3)]
        verdict = str(random.choice(["vocal", "instrumental"]))
        activity = replace(vocalgate.Activity.from_segments(spans, 60), model=model)
        summary = with_details(activity, verdict=(verdict, 1)).summary()
        data = {"duration": 60, "model": model, "verdict": verdict}
        figures = scripts.evaluate("(given) => summarise(...given)", [spans, data, []])
        assert figures == {
            "share": summary.vocal_share,
            "first": summary.first_vocal,
            "gap": summary.longest_gap,
        }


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


def test_smoothing_equals_pythons(scripts):
    rng = np.random.default_rng(0)
    for method in METHODS * 12:
        count, period = rng.choice([1, 7, 900]), rng.choice([0.02, 0.04, 315 / 22050])
        logits = np.repeat(rng.normal(size=count), 5)[:count] + rng.normal(size=count)
        probability = to_probability((logits * rng.choice([0.02, 1, 9])).astype(np.float32))
        onsets = rng.exponential(size=count).astype(np.float32) * np.float32(rng.choice([0, 1]))
        lengths = ("median_ms", "min_segment_ms", "min_gap_ms", "pad_ms", "hangover_ms")
        settings = Smoothing(method=method, **{name: float(rng.choice([0, 40, 130])) for name in lengths})
        settings = replace(
            settings, threshold=float(rng.choice([0.2, 0.5, 0.63])), switch_cost=float(rng.choice([0, 2, 50]))
        )
        settings = replace(settings, edges=str(rng.choice(["model", "sound"])))
        rulings = np.repeat(rng.integers(-1, 2, count, np.int8), 7)[:count] * (settings.edges == "sound")
        frames = Timeline(duration=(count - 0.3) * period, frame_period=period, probability=probability)
        mask = resmooth(settings, settings, probability, period, onsets, rulings)
        expected = build_activity(frames, mask, settings)
        found = scripts.evaluate(
            """([text, ...rest]) => {
                const [logits, onsets, rulings] = JSON.parse(text);
                return smooth({ logits: new Float32Array(logits), onsets, rulings }, ...rest);
            }
            """,
            [
                str([to_logits(probability).tolist(), onsets.tolist(), rulings.tolist()]),
                asdict(settings),
                period,
                frames.duration,
            ],
        )
        assert found == [[segment.start, segment.end] for segment in expected.segments()], settings


def test_the_page_follows_edges_from_the_sound(cli, visit):
    time = np.arange(5 * RATE) / RATE
    level = np.select([(time > 1) & (time < 2), (time > 3) & (time < 4)], [0.5, 0.2], 0)
    soundfile.write("song.wav", level * np.sin(2 * np.pi * 440 * time), RATE, "FLOAT")
    cli("report", "song.wav", "--preset", "clean-stem", "--threshold", "1")
    shown = visit("song.report.html").evaluate("editor.segments")
    np.testing.assert_allclose(shown, [(1, 2), (3, 4)], atol=0.04)


def test_growth_equals_pythons(scripts):
    rng = np.random.default_rng(0)
    for _ in range(40):
        count, period = rng.choice([1, 7, 900]), rng.choice([0.04, 315 / 22050])
        logits = np.repeat(rng.normal(-1.5, 2, count), 9)[:count] + rng.normal(0, 0.5, count)
        probability = to_probability(logits.astype(np.float32))
        lengths = {name: rng.choice([0, 40, 700]) for name in ("before_ms", "after_ms", "bridge_ms")}
        growth = Growth(sure=rng.choice([0, 0.8]), near=rng.choice([0.02, 0.2]), far=0.4, **lengths)
        settings, duration = Smoothing(pad_ms=rng.choice([0, 130])), (count - 0.3) * period
        frames = vocalgate.Activity(duration=duration, frame_period=period, probability=probability)
        expected = Gating().kept(with_details(frames, growth=growth).smooth(**asdict(settings)))
        found = scripts.evaluate(
            """([text, ...rest]) => {
                const logits = new Float32Array(JSON.parse(text));
                return smooth({ logits, probability: logits.map((x) => 1 / (1 + Math.exp(-x))) }, ...rest);
            }""",
            [str(to_logits(probability).tolist()), asdict(settings), period, duration, asdict(growth)],
        )
        assert found == [[segment.start, segment.end] for segment in expected.segments()], growth


@pytest.mark.parametrize("gating", [Gating(), Gating(pre_roll_ms=0, hold_ms=10, attack_ms=300, release_ms=0)])
def test_the_gain_equals_a_renders(scripts, gating):
    segments = [[0.05, 0.3], [0.5, 0.8123], [1.4, 1.5], [2.6, 3]]
    ramps = {name: value for name, value in asdict(gating).items() if name.endswith("_ms")}
    expected = vocalgate.render(np.ones(3000), 1000, Timeline.from_segments(map(tuple, segments), 3), **ramps)
    script = "([s, ramps]) => Array.from({ length: 3000 }, (_, i) => i).map(gateCurve(s, ramps, 1000)).join()"
    np.testing.assert_allclose(
        np.fromstring(scripts.evaluate(script, [segments, ramps]), sep=","), expected, atol=1e-6
    )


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
            let calls = 0;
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
    assert links.all_inner_texts() == [f"<!--<script>/{name}.wav", "Bj\ufffdrk.wav"]
    page.click("th button:text-is('Vocal')")
    assert links.first.inner_text() == "Bj\ufffdrk.wav"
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
