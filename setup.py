"""Compiles the kernels, which are the modules that import cython. Without a compiler they run as they are."""

import os
import re
import tempfile
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CCompilerError, ExecError, PlatformError

PACKAGE = Path("barrieropt")
#: The utility code that the kernels share, so that it is compiled once.
SHARED = "barrieropt._cyutility"
# Compensated sums rely on every product being rounded on its own.
MSVC_FLAGS = ["/O2", "/fp:precise"]
FLAGS = ["-O2", "-ftree-vectorize", "-g0", "-ffp-contract=off", "-fno-math-errno"]
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
}


class BuildKernels(build_ext):
    def run(self):
        # A library hides the source beside it, so none may outlive a failed build or its own source.
        wanted = {Path(self.build_lib, self.get_ext_filename(kernel.name)) for kernel in self.extensions}
        for folder in [Path(self.build_lib), *[PACKAGE] * bool(self.inplace)]:
            for file in set(folder.rglob(f"*{EXTENSION_SUFFIXES[0]}")) - wanted:
                file.unlink()
        super().run()

    def build_extensions(self):
        if not self._has_compiler():
            self.warn("no C compiler works, so barrieropt's kernels will run interpreted, and slowly")
            for extension in self.extensions:
                Path(self.get_ext_fullpath(extension.name)).unlink(missing_ok=True)
            self.extensions = []
            return
        self.parallel = self.parallel or min(os.cpu_count() or 1, 8)
        _discard_outdated_translations()
        translated = cythonize(
            self.extensions,
            build_dir="build",
            compiler_directives=DIRECTIVES,
            nthreads=self.parallel,
            shared_utility_qualified_name=SHARED,
        )
        sources = {extension.name: extension.sources for extension in translated}
        for extension in self.extensions:
            extension.sources = sources[extension.name]
            extension.include_dirs = [numpy.get_include()]
            extension.define_macros = [("NPY_NO_DEPRECATED_API", "NPY_2_0_API_VERSION")]
            extension.extra_compile_args = MSVC_FLAGS if self.compiler.compiler_type == "msvc" else FLAGS
        super().build_extensions()

    def _has_compiler(self):
        with tempfile.TemporaryDirectory() as folder:
            probe = Path(folder, "probe.c")
            probe.write_text("#include <Python.h>\nint probe(void) { return 0; }\n")
            try:
                self.compiler.compile([str(probe)], output_dir=folder)
            except (CCompilerError, ExecError, PlatformError, OSError):
                return False
        return True


def _discard_outdated_translations():
    """Cython misses the declarations that a kernel imports under `if cython.compiled`, and our settings."""
    changed = max(file.stat().st_mtime for file in [Path("setup.py"), *PACKAGE.rglob("*.pxd")])
    for file in list(Path("build").rglob("*.c")):
        if file.stat().st_mtime < changed:
            file.unlink()


def extensions():
    for file in sorted(PACKAGE.rglob("*.py")):
        if re.search(r"^import cython$", file.read_text(encoding="utf-8"), re.MULTILINE):
            yield Extension(".".join(file.with_suffix("").parts), [file.as_posix()])
    yield Extension(SHARED, ["build/_cyutility.c"])


if __name__ == "__main__":
    setup(ext_modules=list(extensions()), cmdclass={"build_ext": BuildKernels})
