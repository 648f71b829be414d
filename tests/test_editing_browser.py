"""The whole job in a browser, against ``vocalgate edit`` itself, down to the rendered samples."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile
from batch_helpers import cli_fixture, contents, sung, tree  # noqa: F401
from browser_helpers import browser_fixture, edges, press, tab_fixture, visit_fixture  # noqa: F401
from editing_gestures import (  # noqa: F401
    LAB,
    add,
    correct_and_duck,
    gains,
    music_fixture,
    opened,
    phrases,
    render,
    shows,
)
from editing_helpers import needs_permissions, serve_fixture, until  # noqa: F401

pytestmark = needs_permissions


@pytest.fixture(autouse=True)
def leave_the_page(tab):
    """Or it would go on asking its server in the next test."""
    yield
    tab.goto("about:blank")


def test_the_whole_job_through_a_reload_and_a_restart(serve, visit):
    server = serve("music")
    page = visit(server.address)
    threshold = correct_and_duck(page)
    heard = page.evaluate("Array.from({ length: 800 }, (_, i) => editor.gain(i * 320))")
    source, ducked = (soundfile.read(f"music/a{kind}.wav")[0][::320] for kind in ("", ".ducked"))
    np.testing.assert_allclose(ducked, source * heard, atol=1e-6)
    press(page, "Home", "Space")
    page.wait_for_function("() => player.time > 0.05 && pieces.overview.canvas")
    press(page, "Space")

    add(page, 6.5, 7.5)
    assert "warning" not in server.interrupt()
    add(page, 4.6, 4.8, "Not saved")
    shows(page, "#trouble", "does not answer")
    with page.expect_download() as download:
        page.click("#download")
    assert phrases(download.value.path()) == edges(page)

    page = visit(serve("music").address)
    shows(page, "tbody", "edited")
    until(lambda: "waiting" not in page.inner_text("#counts"))
    page.click("th >> text=Doubt")
    assert page.locator("tbody a").all_text_contents() == ["b.wav", "a.wav"]
    page.click("text=a.wav")
    assert phrases() == edges(opened(page)) and len(phrases()) == 6
    assert page.input_value("#threshold") == threshold and page.evaluate("editor.probability.length")
    page.click("#back")
    page.click("summary")
    render(page, "#render-all", "2 done")
    assert gains("music/a.wav", "music/a.gated.wav", 0.1, 3.5, 5.5, 7) == [0, 1, 0, 1]
    assert gains("music/b.wav", "music/b.gated.wav", 0.1, 1.5) == [0, 1]


def test_labels_from_before_a_second_tab_and_another_program(serve, visit):
    LAB.write_text(earlier := "0.5 1.5 sing\n")
    address = f"{serve('music').address}tracks/0/"
    first = opened(visit(address))
    assert edges(first) == [0.5, 1.5]
    add(first, 3, 4, "Not saved")
    shows(first, "#trouble", "a.lab was not written by this editor")
    assert LAB.read_text() == earlier
    first.click("#keep-mine")
    shows(first, "#remarks", "a.lab.bak")
    assert Path("music/a.lab.bak").read_text() == earlier and phrases() == edges(first)

    with first.context.new_page() as second:
        second.goto(address)
        add(opened(second), 5, 6)
    add(first, 7, 7.5, "Not saved")
    shows(first, "#trouble", "changed in another tab or program")
    assert phrases() == pytest.approx([0.5, 1.5, 3, 4, 5, 6], abs=0.02)
    first.reload()
    shows(opened(first), "#trouble", "changed in another tab or program")
    assert edges(first) == [0.5, 1.5, 3, 4, 7, 7.5]
    first.click("#take-theirs")
    shows(first, "#save", "Saved")
    assert phrases() == edges(first) and first.locator("#trouble").is_hidden()

    LAB.write_text("6 7 sing\n")
    first.click("#render-one")  # It would not render what the page shows.
    shows(first, "#refusal", "First see to a.lab")
    first.click("#keep-mine")
    shows(first, "#remarks", "a.lab.2.bak")
    assert phrases("music/a.lab.2.bak") == [6, 7] and phrases() == edges(first)
    assert tree("music") == ["a.lab", "a.lab.2.bak", "a.lab.bak", "a.wav", "b.wav"]


def test_in_a_read_only_folder_the_failure_shows_until_the_save_succeeds(serve, visit):
    before = contents("music")
    Path("music").chmod(0o555)
    server = serve("music")
    page = opened(visit(f"{server.address}tracks/0/"))
    add(page, 3, 4, "Not saved")
    shows(page, "#trouble", "a.lab: cannot be written: Permission denied")
    assert "a.wav: some edits are not in its .lab yet" in server.interrupt()
    page = visit(serve("music").address)
    shows(page, "tbody", "edits not saved")
    page.click("text=a.wav")
    shows(opened(page), "#trouble", "Permission denied")
    assert contents("music") == before
    Path("music").chmod(0o755)
    shows(page, "#save", "Saved")
    assert page.locator("#trouble").is_hidden()
    assert phrases() == edges(page) and phrases()[2:4] == pytest.approx([3, 4], abs=0.02)


def test_a_second_tab_does_not_overwrite_the_first_ones_waiting_edits(serve, visit):
    LAB.write_text("0.5 1.5 sing\n")
    address = f"{serve('music').address}tracks/0/"
    page = opened(visit(address))
    add(page, 3, 4, "Not saved")
    with page.context.new_page() as second:
        second.goto(address)
        shows(opened(second), "#save", "Not saved")
        add(page, 5, 6, "Not saved")
        until(lambda: page.evaluate("dispatchEvent(new Event('beforeunload', { cancelable: true }))"))
        page.goto("about:blank")
        second.click("#keep-mine")
        shows(second, "#save", "Saved")
    assert phrases() == pytest.approx([0.5, 1.5, 3, 4], abs=0.02)
    assert edges(opened(visit(address))) == [0.5, 1.5, 3, 4, 5, 6]
    page.click("#keep-mine")
    shows(page, "#save", "Saved")
    render(page, "#render-one", "1 done")  # Nothing waits any longer.


def test_a_render_notices_a_change_beside_the_track_and_a_check_goes_on_after_a_reload(serve, visit):
    address = serve("music", "-o", "out").address
    page = opened(visit(f"{address}tracks/0/"))
    LAB.write_text("6 7 sing\n")
    page.click("#render-one")
    shows(page, "#trouble", "a.lab was changed")
    page.click("#take-theirs")
    render(page, "#render-one", "1 done")
    assert edges(page) == [6, 7] and gains("music/a.wav", "out/a.gated.wav", 1.5, 6.5) == [0, 1]

    press(opened(visit(f"{address}tracks/1/")), "d", "v")
    shows(page, "#save", "Saved")
    page.reload()
    press(opened(page), "d")
    assert page.evaluate("doubts.index") == 1
    press(page, "Shift+D")
    assert page.evaluate("doubts.index") == 0


def test_presets_slices_and_a_trim_of_a_track_with_markup_for_a_name(serve, visit):
    name = "<img src=x onerror=alert(1)>&amp;" + os.fsdecode(b"\xff") * (os.uname().sysname == "Linux")
    shutil.move("music/a.wav", f"music/{name}.wav")
    page = visit(serve("music", "-o", "out").address)
    shows(page, "#counts", "2 vocal")
    page.click("text=<img src=x onerror=alert(1)>&amp;")
    add(opened(page), 3, 4)
    with page.expect_navigation():
        page.select_option("[name=preset]", "sample-phrases")
    assert opened(page).input_value("[name=verb]") == "slice" and page.evaluate("editor.gate.attack_ms") == 10
    assert page.evaluate("data.frames.smoothing.edges") == "model"
    with page.expect_navigation():
        page.click("#outdated a")
    shows(opened(page), "#save", "Saved")
    assert page.evaluate("data.frames.smoothing.edges") == "sound" and page.locator("#outdated").is_hidden()
    spans = sung(f"out/{name}.lab")
    assert pytest.approx((3, 4), abs=0.02) in spans

    page.fill("[name=max_length]", "0.01")
    shows(page, "#refusal", "at least")
    page.fill("[name=max_length]", "")
    render(page, "#render-one", "1 done")
    slices = json.loads(Path(f"out/{name}.slices.json").read_text())["slices"]
    assert [(s["vocal_start"], s["vocal_end"]) for s in slices] == [pytest.approx(s, abs=1e-4) for s in spans]
    page.select_option("[name=verb]", "trim")
    render(page, "#render-one", "1 done")
    shows(page, "#outcomes", "onerror=alert(1)>&amp;")
    shows(page, "#outcomes", ".trimmed.wav")
    with Path(f"out/{name}.trimmed.wav").open("rb") as file:
        assert soundfile.info(file).duration == pytest.approx(sum(b - a for a, b in spans), abs=0.25)
    assert page.locator("img").count() == 0
