import contextlib
import tracemalloc
from itertools import pairwise

import mir_eval
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vocalgate.base.limits import MAX_LABEL_BYTES
from vocalgate.base.timeline import Timeline
from vocalgate.errors import LabelError, VocalgateWarning
from vocalgate.formats import FORMATS, read_timeline
from vocalgate.formats.label_rows import parse_rows

CLEAN = "0 1.5 nosing\n1.5 4 sing\n4 62.25 nosing\n62.25 70 sing\n"
VOCALS = [(1.5, 4), (62.25, 70)]
QUICK = settings(max_examples=80, derandomize=True, deadline=None, database=None)


@pytest.fixture
def read(tmp_path):
    def read(content, duration=None):
        path = tmp_path / "song.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return [(s.start, s.end) for s in read_timeline(path, duration).segments()]

    return read


@pytest.mark.parametrize(
    ("vocals", "labels"),
    [(VOCALS, ["nosing", "sing"] * 2 + ["nosing"]), ([], ["nosing"]), ([(0, 80)], ["sing"])],
)
def test_mir_eval_reads_rows_that_cover_the_track(tmp_path, vocals, labels):
    FORMATS["lab"].write(Timeline.from_segments(vocals, 80), tmp_path / "a.lab")
    intervals, found = mir_eval.io.load_labeled_intervals(str(tmp_path / "a.lab"))
    assert found == labels
    assert intervals[0, 0] == 0 and intervals[-1, 1] == 80 and (intervals[1:, 0] == intervals[:-1, 1]).all()
    assert [tuple(row) for row, label in zip(intervals, found, strict=True) if label == "sing"] == vocals
    assert read_timeline(tmp_path / "a.lab").duration == 80


def test_times_survive_to_the_sample(tmp_path):
    @QUICK
    @given(st.sampled_from([44_100, 192_000]), st.sets(st.integers(0, 10**6), max_size=8))
    def check(rate, samples):
        edges = sorted(samples)[: len(samples) // 2 * 2]
        vocals = [(a / rate, b / rate) for a, b in zip(edges[::2], edges[1::2], strict=True)]
        FORMATS["lab"].write(Timeline.from_segments(vocals, 30), tmp_path / "a.lab")
        back = read_timeline(tmp_path / "a.lab").segments()
        assert [round(t * rate) for s in back for t in (s.start, s.end)] == edges

    check()


@pytest.mark.parametrize(
    "content",
    [
        *[
            CLEAN.replace(" ", separator)
            for separator in ("\t", ",", ", ", ";", "   ", " | ", "\t\t", "\xa0")
        ],
        *[CLEAN.replace(" ", separator).replace(".", ",") for separator in (" ", "\t", ";")],
        *[CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", " \n", "\t\n", " # checked\n")],
        *[CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")],
        ("Café, take 2\n\nStart End Label\n" + CLEAN).encode("cp1252"),
        "01 Song title\n" + CLEAN.upper(),
        CLEAN.replace("nosing", "No Vocals").replace("sing", "voice"),
        CLEAN.replace("nosing", "0").replace("sing", "1"),
        CLEAN.replace("nosing", "non-vocal").replace("sing", "Vocal 2"),
        "62.25 70 sing\n1.5 3 sing\n2 4 sing",
        "1.5 4\n62.25 70\n",
        "1.500000\t4.000000\t\n\\\t100.0\t900.0\n62.250000\t70.000000\tsing\n",
        '"1,5","4","sing"\n,,\n"62,25","70","sing"\n',
        "0:01.5 0:04 sing\n0:01:02.25 1:10 sing\n",
        "1.5s - 4s sing\n6.225e1 --> 70 sing\n",
        "sing 1.5 4\nsing 62.25 70\n",
        "sep=;\nLabel;End (s);Start (s);Note\nsing;4;1,5;\nsing;70;62,25;check this\n",
        ",start_ms,end_ms,label\n0,1500,4000,sing\n1,62250,70000,sing\n",
        "# onset duration label\n1.5 2.5 sing\n62.25 7.75 sing\n",
        "Start Time\tEnd Time\n1.5\t4\n62.25\t70\n",
    ],
    ids=lambda content: ascii(content)[:40],
)
def test_labels_as_people_save_them(read, content):
    assert read(content) == VOCALS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0 1 sing\n\n1 2 chorus", "line 3: unknown label 'chorus'"),
        ("1 2 chorus", "line 1: unknown label"),
        ("1 2 0.1", "line 1: unknown label"),
        ("#VALUE!\t2\tsing\n3\t4\tsing", "line 1: '#VALUE!' is a spreadsheet's error"),
        ("start;end\n1;2\n####;4", "line 3: '####' is a spreadsheet's error"),
        ("1\t2\tsing\n3\t4\t#N/A", "line 2: '#N/A' is a spreadsheet's error"),
        ("5 2 sing", "line 1: ends at 2"),
        ("-1 2 sing", "line 1: '-1' is not a time"),
        ("l.5 4 sing\n5 6 sing", "line 1: 'l.5' is not a time"),
        ("0 1 sing\n1 nan sing", "line 2: 'nan' is not a time"),
        ("0 1:75 sing", "line 1: '1:75' is not a time"),
        ("1,5,4,25,sing", "line 1: 5 values"),
        ('0,1.5,sing\n"1,070","1,080",sing', "line 2: .* 1,070 is in doubt"),
        ("0 1\n1 2\n2 3", "line 1: the rows have no labels"),
        ("0 1 sing\n7", "line 2: expected"),
        ("0 1 nosing\n1 2", "line 2: the label is missing"),
        ("0 9 nosing\n2 3 sing", "line 2: 2 to 3 s is marked both"),
        ("1\t1\tsing\n4\t4\tnosing", "line 1: the labels are points"),
        ("0 1e99 sing", "line 1: .* limit"),
        ("start_sample,end_sample\n0,44100", "line 1: times must be in seconds"),
        ("Anfang (ms);Ende (ms)\n0;4000", "line 1: times must be in seconds"),
        ("<html>404</html>", "line 1: expected"),
        ("time,probability,vocal\n0.0,0.5,1", "line 1: a table of frames"),
        (b"RIFF\0\1\2\3 and so on", "not a text file"),
    ],
)
def test_doubt_is_refused_by_line(read, content, message):
    with pytest.raises(LabelError, match=rf"song\.txt: {message}"):
        read(content)


@pytest.mark.parametrize(
    "row",
    ['0,"1,070.5",sing', "0;1.070,5;sing", "start end label\n0\t1\u202f070,5\tsing", "0\t1\xa0070,5\tsing"],
)
def test_grouped_thousands(read, row):
    assert read(row) == [(0, 1070.5)]


def test_labels_are_cut_to_the_audio_and_those_past_it_warned_of(read):
    assert read(CLEAN, 65) == [(1.5, 4), (62.25, 65)]
    with pytest.warns(VocalgateWarning, match=r"line 4: .* after the audio ends"):
        assert read(CLEAN, 30) == [(1.5, 4)]
    with pytest.warns(VocalgateWarning, match="no rows"):
        assert read("", 30) == []


def test_missing_and_oversized_files(read, tmp_path):
    with pytest.raises(LabelError, match=r"gone\.lab: No such file"):
        read_timeline(tmp_path / "gone.lab")
    with pytest.raises(LabelError, match="limit of 16 MB"):
        read(b"\n" * (MAX_LABEL_BYTES + 1))
    with pytest.raises(LabelError, match="limit of 200000 rows"):
        read(b"0 1 sing\n" * 200_001)
    with pytest.raises(LabelError, match="line 3: past the limit of 1000 characters"):
        read("0 1 sing\n\n1 2 " + "sing" * 250)


def test_any_mix_of_habits_gives_the_clean_result(read):
    @QUICK
    @given(
        st.sets(st.integers(0, 10**6), min_size=2, max_size=8).map(sorted),
        st.sampled_from([(" ", "."), (" ", ","), ("\t", "."), ("\t", ","), (",", "."), (";", ",")]),
        st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
        st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le"]),
        st.sampled_from([str.lower, str.upper, str.title]),
        st.tuples(st.booleans(), st.booleans()),
        st.randoms(),
    )
    def check(ticks, marks, newline, encoding, case, choices, random):
        (separator, point), (header, only_vocals) = marks, choices
        spans = list(pairwise(tick / 1000 for tick in ticks))
        rows = [
            [*(f"{time:.3f}".replace(".", point) for time in span), "nosing" if index % 2 else "sing"]
            for index, span in enumerate(spans)
        ][:: 1 + only_vocals]
        random.shuffle(rows)
        lines = map(separator.join, [["start", "end", "label"]] * header + rows)
        assert read(case(newline.join(lines)).encode(encoding)) == spans[::2]

    check()


def test_any_text_gives_ordered_segments_or_one_line(read):
    words = ["1", "2.5", "3,5", "1:02", "e9", "sing", "nosing", "start", "end", "label", *' \t,;"\n\n#-']

    @QUICK
    @given(st.lists(st.sampled_from(words), max_size=20).map("".join) | st.binary())
    def check(content):
        try:
            edges = [time for segment in read(content) for time in segment]
        except LabelError as error:
            assert len(str(error).splitlines()) == 1
        else:
            assert edges == sorted(set(edges))

    check()


@pytest.mark.parametrize(
    ("name", "start", "repeated"),
    [("a.lab", "0 172800 sing", ""), ("a.json", "[", "{},"), ("a.lab", "", "111")],
)
def test_the_largest_files_take_little_memory(tmp_path, name, start, repeated):
    (tmp_path / name).write_text(start + repeated * 5_000_000)
    tracemalloc.start()
    try:
        with contextlib.suppress(LabelError):
            read_timeline(tmp_path / name)
        assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "first",
    [
        *[
            "2.5O\t6.58\tVocal 1",
            "2.5O 6.5B Vocal 1",
            "O\t6.58\tVocal 1",
            "two\t6.58\tVocal 1",
            "2.5O 6.58 Verse",
        ],
        *[
            "2.5\tVocal 1",
            "2.506.58 Vocal 1",
            "2.5-6.58 vocl",
            "2.5 to 6.58 singing part",
            "[2.5 6.58] Vocal 1",
        ],
        *[
            "Vocal 1\t2.5O\t6.58",
            "sing 2.5O 6.58",
            "sng 2.5 6.58",
            "x2.5,6.58,vocla",
            "0:O2 0:O6 Intro vocals 1",
        ],
        *["\\2.5\t6.58\tVocal 1", "2O 6O Chorus", "O,5;6,58;Strophe", "l.5\t6.58"],
        *["NaN NaN sing", "?\t?\tVocal 1", ",,sing", "NA;NA;voice", "2 to 6", "2sec-6sec", "0 end"],
        *["strat duration label", "start durtion label"],
    ],
)
@pytest.mark.parametrize("above", ["", "My song\n"])
def test_a_mistyped_first_row_is_no_title(read, above, first):
    with pytest.raises(LabelError, match=f"line {1 + bool(above)}: "):
        read(f"{above}{first}\n9.54\t13.5\tVocal 2\n")


@pytest.mark.parametrize(
    "title",
    [
        *["01 Song title", "01. Song", "7 Rings", "Take 2", "Vocal labels v1.2", "2Pac - Changes (1998)"],
        *["Exported 2024-05-01 12:30", "25.12.2024 mix notes", "Duration\t180.5", "BPM: 120", "I Want 2 Be"],
        *["Anfang;Ende;Text", "start ned label", "Vocals", "Track 3 of 12", "=== === ===", "9 to 5 by Dolly"],
    ],
)
def test_a_title_with_numbers_is_still_a_title(read, title):
    assert read(f"{title}\n{CLEAN}") == VOCALS


@pytest.mark.parametrize(
    "row", ["2.50\t6.58\tVocal 1", "2 6 sing", "0:02,0:06,voice", "2,5;6,5", "sing 2.5 6.5"]
)
def test_no_single_slip_drops_the_first_row(row):
    slips = {
        row[:at] + typed + row[at + removed :]
        for at in range(len(row))
        for removed in (0, 1)
        for typed in ("", *"Olx.,:;-/ \t'")
    }
    for slip in slips:
        with contextlib.suppress(ValueError):
            assert len(parse_rows(f"{slip}\n70 80 sing")) == 2, slip
