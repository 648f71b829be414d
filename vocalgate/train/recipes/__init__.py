"""One module a model, each with a ``RECIPE``. A new file here is a new recipe."""

from __future__ import annotations

from importlib import import_module
from pkgutil import iter_modules
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from vocalgate.train.recipe import Recipe

NAMES = sorted(module.name.replace("_", "-") for module in iter_modules(__path__))


def load_recipe(name: str) -> Recipe:
    recipe: Recipe = import_module(f"{__name__}.{name.replace('-', '_')}").RECIPE
    return recipe
