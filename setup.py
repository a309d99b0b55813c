"""Compiles the kernels, which are the modules that import cython. Without a compiler they run as they are."""

import os
import re
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup

# Compensated sums rely on every product being rounded on its own.
FLAGS = ["/O2", "/fp:precise"] if os.name == "nt" else ["-O3", "-g0", "-ffp-contract=off", "-fno-math-errno"]
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
}

kernels = [
    Extension(".".join(file.with_suffix("").parts), [str(file)], extra_compile_args=FLAGS, include_dirs=[numpy.get_include()], define_macros=[("NPY_NO_DEPRECATED_API", "NPY_2_0_API_VERSION")])
    for file in sorted(Path("barrieropt").rglob("*.py"))
    if re.search(r"^import cython$", file.read_text(encoding="utf-8"), re.MULTILINE)
]
extensions = cythonize(kernels, build_dir="build", compiler_directives=DIRECTIVES, annotate=True)
setup(ext_modules=extensions)
