"""``help()`` on each public name explains all of its arguments and fields, and its examples run."""

import dataclasses
import doctest
import inspect
import re
import shutil
from pathlib import Path

import matplotlib
import pytest
import soundfile
from test_surface import NOT_BUILT_BY_USERS, keywords

import vocalgate

EXPORTS = {"vocalgate": vocalgate} | {
    name: getattr(module, name) for module in (vocalgate, vocalgate.features) for name in module.__all__
}
MEMBERS = {
    f"{name}.{member}": value
    for name, cls in EXPORTS.items()
    if inspect.isclass(cls) and not issubclass(cls, Exception)
    for member, value in inspect.getmembers(cls, lambda v: inspect.isroutine(v) or isinstance(v, property))
    if not member.startswith("_")
}
PUBLIC = EXPORTS | MEMBERS


def section(text, title):
    found = re.search(rf"^{title}\n-+\n(.*?)(?=^\w+\n-+\n|\Z)", text, re.M | re.S)
    return found[1] if found else ""


def entries(text, title):
    """Each name in a numpydoc section, with the text that is indented under it."""
    found = re.findall(r"^(\S.*?)(?: : .*)?\n((?: {4}.*\n?)+)", section(text, title), re.M)
    return {name: explanation for names, explanation in found for name in names.split(", ")}


def gaps(value):
    """What the docstring leaves unexplained, or explains though it does not exist."""
    text = inspect.cleandoc(value.__doc__ or "")
    if not text:
        return ["no docstring"]
    is_class = inspect.isclass(value)
    if not callable(value) or (is_class and issubclass(value, Exception)):
        return []
    signature, explained = inspect.signature(value), entries(text, "Parameters")
    parameters = [p for p in signature.parameters.values() if p.name != "self"]
    if is_class and value.__name__ in NOT_BUILT_BY_USERS:
        parameters = []
    names = {"**" * (p.kind is p.VAR_KEYWORD) + p.name for p in parameters}
    if dataclasses.is_dataclass(value):
        names |= {field.name for field in dataclasses.fields(value) if not field.name.startswith("_")}
        explained |= entries(text, "Attributes")
    problems = sorted(names ^ set(explained))
    for p in parameters:
        if p.kind is p.VAR_KEYWORD:
            line = explained.get(f"**{p.name}", "")
            smoothing = (
                entries(inspect.getdoc(vocalgate.Smoothing), "Parameters") if "Smoothing" in line else {}
            )
            problems += [key for key in keywords(value, p) if key not in smoothing and key not in line]
    if not is_class and signature.return_annotation not in ("None", None):
        problems += [] if section(text, "Returns") or section(text, "Yields") else ["Returns"]
    return problems


@pytest.mark.parametrize("name", PUBLIC)
def test_every_argument_and_field_is_explained(name):
    assert gaps(PUBLIC[name]) == []


def test_a_gap_is_noticed():
    def function(first, second, third) -> int:
        """Do something.

        Parameters
        ----------
        first, gone : int
            Explained.
        second : int
        """

    assert gaps(function) == ["gone", "second", "third", "Returns"]


@pytest.fixture(scope="module")
def material(tmp_path_factory, level_graph):
    folder = tmp_path_factory.mktemp("help")
    soundfile.write(
        folder / "song.flac", *soundfile.read(Path(__file__).parents[1] / "examples/synthetic.ogg")
    )
    (folder / "music").mkdir()
    shutil.copy(folder / "song.flac", folder / "music")
    shutil.copy(level_graph, folder / "network.onnx")
    return folder


@pytest.mark.parametrize("name", [*EXPORTS, *(n for n, v in MEMBERS.items() if ">>>" in (v.__doc__ or ""))])
def test_there_is_an_example_and_it_runs(name, material, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(material, tmp_path / "work"))
    matplotlib.use("agg")
    test = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {"vocalgate": vocalgate}, name, None, 0)
    failed, attempted = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS).run(test)
    assert attempted and not failed
