"""Builds the C++ extension and maps ``models/`` into the package. The rest is in pyproject.toml."""

from pathlib import Path

from pybind11.setup_helpers import Pybind11Extension
from setuptools import find_packages, setup

# No fused multiply-add: every instruction set then rounds alike and gives the same bits.
FLAGS = ["-O3", "-ffp-contract=off", "-Wall", "-Wextra", "-Wno-psabi"]

setup(
    packages=[*find_packages(include=["vocalgate*"]), "vocalgate.models"],
    package_dir={"vocalgate.models": "models"},
    package_data={"vocalgate": ["py.typed", "*.pyi"], "vocalgate.models": ["*.onnx", "*.md", "*.txt"]},
    ext_modules=[
        Pybind11Extension(
            "vocalgate._core",
            sorted(map(str, Path("csrc").glob("*.cpp"))),
            depends=sorted(map(str, Path("csrc").glob("*.h"))),
            cxx_std=17,
            extra_compile_args=FLAGS,
        )
    ],
)
