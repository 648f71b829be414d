"""The options of the verbs that write audio, or follow its gain."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from vocalgate.base.envelope import SECTIONS, Gating
from vocalgate.base.reading import MAX_AUDIO_TRACK
from vocalgate.cli import console
from vocalgate.cli.options import pass_as, together
from vocalgate.cli.values import NonEmptyPath, Setting, Whole
from vocalgate.errors import VocalgateError

if TYPE_CHECKING:
    from vocalgate.batch.renders import Render
    from vocalgate.effects.chain import EffectChain


@dataclass(frozen=True)
class RenderOptions:
    """An option that a verb lacks keeps its default."""

    gating: Gating
    audio_format: str = "wav"
    regions: bool = True
    vocal_fx: Sequence[str] = ()
    nonvocal_fx: Sequence[str] = ()

    def product(self, name: str, sidechained: bool) -> Render:
        from vocalgate.batch.renders import Render

        return Render(name, self.audio_format, self.gating, sidechained, self.regions, *self.effects())

    def effects(self) -> tuple[EffectChain | None, EffectChain | None]:
        """The vocal and the non-vocal effects, checked."""
        vocal_level, nonvocal_level = self.gating.levels
        vocal = _load_effects("--vocal-fx", self.vocal_fx, vocal_level)
        return vocal, _load_effects("--nonvocal-fx", self.nonvocal_fx, nonvocal_level)


def _load_effects(flag: str, texts: Sequence[str], level: float) -> EffectChain | None:
    from vocalgate.effects.chain import EffectChain

    try:
        chain = EffectChain.parse(texts) if texts else None
    except (ValueError, VocalgateError) as error:
        message = console.printable(f"{str(error).rstrip('.')}.")
        raise click.BadParameter(message, param_hint=f"'{flag}'") from None
    if chain and not level:
        console.warning(f"{flag} has no effect, as those sections are muted; duck --depth-db 0 keeps them")
    return chain


def _ramp(flag: str, default: float, text: str) -> Callable[[Any], Any]:
    return click.option(
        flag, type=Setting(Gating), metavar="MS", default=default, help=f"{text}  [default: {default:g}]"
    )


ramp_options = together(
    click.option(
        "--grow/--no-grow",
        default=Gating.grow,
        help="Also keep what may be a voice around each sure vocal. Labels never grow.  [default: grow]",
    ),
    _ramp("--pre-roll-ms", Gating.pre_roll_ms, "A vocal section begins this long before the voice."),
    _ramp("--hold-ms", Gating.hold_ms, "It ends this long after the voice."),
    _ramp("--attack-ms", Gating.attack_ms, "The fade before the pre-roll."),
    _ramp("--release-ms", Gating.release_ms, "The fade after the hold."),
    pass_as("gating", Gating),
)

labels_option = click.option(
    "--labels",
    type=NonEmptyPath(exists=True, path_type=Path),
    metavar="FILE|DIR",
    help="Follow these labels and load no model: a file for one input, or a folder of .lab files.",
)

render_options = together(
    labels_option,
    click.option(
        "--sidechain",
        type=NonEmptyPath(exists=True, dir_okay=False, path_type=Path),
        metavar="FILE",
        help="Find the vocals in this file, of any rate or length, and not in the input. "
        "To lower a backing track under them: duck --when vocal.",
    ),
    click.option(
        "--sidechain-track",
        type=Whole(1, MAX_AUDIO_TRACK),
        metavar="N",
        help="As --audio-track, for the sidechain.",
    ),
    click.option(
        "--audio-format",
        type=click.Choice(["wav", "flac", "aiff"], case_sensitive=False),
        default="wav",
        show_default=True,
        help="What to write. Each keeps the source's tags and timestamp.",
    ),
    ramp_options,
    pass_as("render", RenderOptions),
)

regions_option = click.option(
    "--regions/--no-regions", default=True, help="Mark each vocal as a region in a WAV.  [default: regions]"
)

when_option = click.option(
    "--when",
    type=click.Choice(SECTIONS, case_sensitive=False),
    default=Gating.when,
    show_default=True,
    help="Which sections to lower.",
)

section_options = together(
    when_option,
    click.option(
        "--vocal-fx",
        multiple=True,
        metavar="EFFECTS",
        help="pedalboard effects or .vst3 paths for the vocal sections: 'Reverb(room_size=0.8), Gain(-3)'.",
    ),
    click.option("--nonvocal-fx", multiple=True, metavar="EFFECTS", help="The same for the other sections."),
)
