"""``vocalgate models``."""

import json

import numpy as np
import onnx
from click.testing import CliRunner

from vocalgate.cli import main


def models(*args):
    return CliRunner().invoke(main, ["models", *map(str, args)], catch_exceptions=False)


def test_models_lists_the_shipped_ones_with_their_sizes():
    rows = {row["name"]: row for row in json.loads(models("--json").stdout)["models"]}
    assert rows["fast"]["bytes"] < 1e6
    assert all(name in models().stdout for name in rows)


def test_models_describes_the_good_ones_beside_a_bad_one(level_model, tmp_path):
    proto = onnx.load(level_model)
    entry = proto.metadata_props[0]
    entry.value = json.dumps(json.loads(entry.value) | {"provenance": {"loss": np.nan}})
    onnx.save(proto, tmp_path / "a.onnx")
    result = models("nothing", tmp_path / "a.onnx", "--json")
    assert result.exit_code == 1 and "nothing: neither" in result.stderr
    assert [row["provenance"] for row in json.loads(result.stdout)["models"]] == [{"loss": None}]
