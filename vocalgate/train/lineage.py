"""Names the sources that flow into a model, and keeps other models out of a free one."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from vocalgate.detection.model import Model
from vocalgate.errors import ModelError
from vocalgate.train.corpus import Sources
from vocalgate.train.sources import all_terms

FREE_TERMS = "CC BY-SA 4.0"
"""The licence that all the free sources allow a derivative work to have."""

_OWN_AUDIO, _UNRECORDED = "other audio", "unrecorded"
_SYNTHESISERS = "piper-john", "piper-ljspeech", "fluidr3"


def lineage(
    sources: Sources,
    init: str | None,
    teacher: str | None,
    *,
    synthesise: bool,
    partner: str | None = None,
    pretrained: Sequence[str] = (),
) -> dict[str, Any]:
    """The provenance's ``sources``, and for a free run its ``terms`` and ``credits``."""
    files = sources.songs + sources.valid + sources.vocals + sources.rare_voices + sources.speech
    files += sources.backings + sources.unscreened
    if teacher:
        files += sources.unlabelled + sources.valid_unlabelled + sources.sung
    if synthesise:
        files += sources.sung_notes + sources.played_notes
    names = {sources.origins.get(path, _OWN_AUDIO) for path in files}
    names.update(pretrained, _SYNTHESISERS * synthesise)
    for role, name in ("starting point", init), ("teacher", teacher), ("partner", partner):
        if name:
            model = Model.load(name)
            if sources.free and (cause := why_not_free(model)):
                raise ModelError(f"{name}: cannot be the {role} of a --free run, since {cause}")
            names.update(sources_of(model))
    if not sources.free:
        return {"sources": sorted(names)}
    listed = all_terms()
    credit = {name: f"{listed[name].credit}. {listed[name].terms}." for name in sorted(names)}
    return {"sources": sorted(names), "terms": FREE_TERMS, "credits": credit}


def sources_of(model: Model) -> list[str]:
    names = model.provenance.get("sources")
    return [str(name) for name in names] if names and isinstance(names, list) else [_UNRECORDED]


def why_not_free(model: Model) -> str | None:
    """None for a model from a free run, as long as all its sources are still listed as free."""
    names = sources_of(model)
    if _UNRECORDED in names:
        return "its file does not record all that it learnt from"
    if others := set(names) - {name for name, terms in all_terms().items() if terms.free}:
        return f"it learnt from {', '.join(map(repr, sorted(others)))}"
    return None if model.provenance.get("terms") == FREE_TERMS else "it was not trained with --free"
