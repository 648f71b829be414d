"""The recipes that ``vocalgate train`` offers. Each is the ``RECIPE`` of a module, imported when it is used.

Those of vocalgate's own models are here, and those of the published methods in ``vocalgate.train.methods``.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from vocalgate.train.recipe import Recipe

_MODULES = {
    "accurate": "recipes.accurate",
    "fast": "recipes.fast",
    "live": "recipes.live",
    "open": "recipes.open",
    "bi-lstm": "methods.resnet.bi_lstm",
    "cqt-cnn": "methods.cqt_cnn.recipe",
    "forest": "methods.forest.recipe",
    "gmm": "methods.gmm.recipe",
    "lrcn": "methods.lrcn.recipe",
    "resnet": "methods.resnet.plain",
    "sdp-resnet": "methods.resnet.sdp",
    "se-resnet": "methods.resnet.se",
    "shallow-cnn": "methods.resnet.shallow_cnn",
    "svm": "methods.svm.recipe",
}
NAMES = sorted(_MODULES)


def load_recipe(name: str) -> Recipe:
    recipe: Recipe = import_module(f"vocalgate.train.{_MODULES[name]}").RECIPE
    return recipe
