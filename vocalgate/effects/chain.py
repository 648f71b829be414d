"""A checked chain of effects as a value, from which each render makes its own plugins."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from vocalgate.effects.flow import Processor
from vocalgate.effects.syntax import Effect, parse_effects
from vocalgate.errors import EffectError


@dataclass(frozen=True)
class EffectChain:
    """A checked list of effects and their settings. Unlike a pedalboard board, it can be pickled."""

    effects: tuple[Effect, ...]

    @classmethod
    def parse(cls, texts: Iterable[str]) -> Self:
        """Read the effects and load them once, as a check. Raises ValueError or EffectError."""
        chain = cls(tuple(_resolved(effect) for text in texts for effect in parse_effects(text)))
        if chain._has_plugin:
            from vocalgate.effects.remote import Remote

            Remote(chain.effects, None)
        else:
            from vocalgate.effects.catalogue import build

            build(chain.effects)
        return chain

    @property
    def files(self) -> tuple[Path, ...]:
        """The plugins and impulse responses."""
        values = [value for e in self.effects for value in (e.name, *dict(e.parameters).values())]
        return tuple(value for value in values if isinstance(value, Path))

    def open(self, sample_rate: int, channels: int) -> Processor:
        """Make the plugins, and start a stream through them."""
        if self._has_plugin:
            from vocalgate.effects.remote import Remote

            return Remote(self.effects, (sample_rate, channels))
        from vocalgate.effects.catalogue import build
        from vocalgate.effects.hosting import host

        return host(build(self.effects), sample_rate, channels)

    @property
    def _has_plugin(self) -> bool:
        return any(isinstance(effect.name, Path) for effect in self.effects)


def _resolved(effect: Effect) -> Effect:
    """Give an effect its canonical names, and absolute paths."""
    from vocalgate.effects.catalogue import named_parameters, proper_name

    if isinstance(effect.name, Path):
        return Effect(_existing(effect.name), effect.parameters)
    parameters = [
        (key, _existing(Path(str(value))) if key.endswith("filename") else value)
        for key, value in sorted(named_parameters(effect).items())
    ]
    return Effect(proper_name(effect.name), tuple(parameters))


def _existing(path: Path) -> Path:
    try:
        whole = path.expanduser().absolute()
        whole.stat()
    except (OSError, RuntimeError) as error:
        raise EffectError(f"{path}: {getattr(error, 'strerror', error)}") from None
    return whole
