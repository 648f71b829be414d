"""The text of --vocal-fx and --nonvocal-fx."""

import re
from pathlib import Path

import pedalboard
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vocalgate.effects.catalogue import EFFECTS, build, named_parameters
from vocalgate.effects.chain import EffectChain
from vocalgate.effects.syntax import Effect, parse_effects
from vocalgate.errors import EffectError

words = st.from_regex(r"[a-z][a-z0-9_]{0,8}", fullmatch=True)
texts = st.text(st.characters(exclude_characters='"\0'), max_size=12)
values = st.floats(allow_nan=False, allow_infinity=False) | st.booleans() | texts
paths = st.from_regex(r"/[A-Za-z0-9 ,()=/é]{0,20}x\.vst3", fullmatch=True).map(Path)
effects = st.builds(
    lambda name, plain, named: Effect(name, (*((None, value) for value in plain), *named.items())),
    words | paths,
    st.lists(values, max_size=2),
    st.dictionaries(words, values, max_size=3),
)


def spell(effect, space):
    def argument(key, value):
        return (f"{key}{space}={space}" if key else "") + (f'"{value}"' if type(value) is str else str(value))

    arguments = f"{space},{space}".join(argument(*pair) for pair in effect.parameters)
    return f"{effect.name}{space}" + (f"({space}{arguments}{space})" if arguments else "")


@given(st.lists(effects, min_size=1, max_size=3), st.sampled_from(["", " ", "\t "]))
def test_any_chain_reads_back(chain, space):
    assert parse_effects(space + f",{space}".join(spell(effect, space) for effect in chain)) == tuple(chain)


PIECES = [
    *EFFECTS,
    *"(),=\"' .-",
    "mix",
    "mode",
    "gain_db",
    "0.5",
    "1e999",
    "nan",
    "true",
    "\n",
    "\udce9",
    "é",
]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(PIECES), max_size=8).map("".join) | st.text(max_size=20))
def test_any_text_is_a_chain_or_a_one_line_refusal(text):
    try:
        chain = EffectChain.parse([text])
    except (ValueError, EffectError) as error:
        assert "\n" not in str(error)
    else:
        assert all(effect.name in EFFECTS for effect in chain.effects)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "expected an effect's name"),
        ("Reverb(", "expected a value at the end"),
        ("Reverb Gain", "expected an effect's name"),
        ("Gain(1+1)", "gain_db must be a number"),
        ("Gain(nan)", "gain_db must be a number"),
        ("Gain(abs(3))", "expected a comma"),
        ("Gain(1, 2)", "Gain takes gain_db"),
        ("Gain(1, gain_db=2)", "each once"),
        ("Gain(gain_db=1, gain_db=2)", "twice"),
        ("Delay(mix=1, 2)", "expected NAME=VALUE"),
        ("Reverb(size=1)", "Reverb takes room_size, damping"),
        ("Reverb(room_size=7)", "between 0.0 and 1.0"),
        ("LadderFilter(mode=LPF99)", "mode must be one of LPF12"),
        ("Resample(1e9)", "target_sample_rate must be a number from 100 to 768000"),
        ("Convolution", "impulse response"),
        ("Convolution(gone.wav)", "gone.wav: No such file"),
        ("gone.vst3", "gone.vst3: No such file"),
        ("Reverbb", "one of Bitcrush, "),
        ("load_plugin('x')", "one of Bitcrush, "),
        ("Pedalboard", "one of Bitcrush, "),
        ("Gain," * 9999, "at most"),
    ],
    ids=lambda value: value[:30],
)
def test_a_refusal_says_what_is_accepted(text, cause):
    with pytest.raises((ValueError, EffectError), match=cause):
        EffectChain.parse([text])


def test_python_is_never_run(tmp_path):
    code = f"open({str(tmp_path / 'made')!r}, 'w')"
    for text in code, f"Gain({code})", f'Gain(gain_db="{code}")':
        with pytest.raises((ValueError, EffectError)):
            EffectChain.parse([text])
    assert not list(tmp_path.iterdir())


def test_the_board_has_the_values_in_any_spelling():
    chain = EffectChain.parse(
        ["lowpass_filter(800), REVERB(Freeze_Mode=false, width=.5)", "LadderFilter(hpf24)"]
    )
    assert chain == EffectChain.parse(
        [
            "LowpassFilter(cutoff_frequency_hz=8e2),Reverb(width=0.5,freeze_mode=False),LadderFilter(mode=hpf24)"
        ]
    )
    lowpass, reverb, ladder = build(chain.effects)
    assert (lowpass.cutoff_frequency_hz, reverb.width) == (800, 0.5)
    assert ladder.mode == pedalboard.LadderFilter.Mode.HPF24


@pytest.mark.parametrize("name", sorted(set(EFFECTS) - {"Convolution"}))
def test_positional_values_mean_what_they_do_in_python(name):
    signature = EFFECTS[name].__init__.__doc__.splitlines()[0]
    keys = re.findall(r", (\w+): ", signature)
    assert list(named_parameters(Effect(name, ((None, 1.0),) * len(keys)))) == keys
