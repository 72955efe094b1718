"""The wheel's build hook. `HEADRACE_PLATFORM` names a platform other than this machine's."""

import os
import runpy
import sysconfig
import tempfile
from functools import cached_property
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class KernelHook(BuildHookInterface):  # type: ignore[misc]
    """Compiles the kernels for the host, and adds the manual's pages."""

    @cached_property
    def _glue(self) -> dict[str, Any]:
        return runpy.run_path(str(Path(self.root, "dsp_c", "glue", "cpython.py")))

    @property
    def _platform(self) -> Any:
        name = os.environ.get("HEADRACE_PLATFORM")
        return self._glue["PLATFORMS"][name] if name else None

    def dependencies(self) -> list[str]:
        needs_zig = self._platform or not self._glue["system_compiler"]()
        return [self._glue["ZIG"]] if needs_zig else []

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._scratch = tempfile.TemporaryDirectory()
        if version == "editable":
            self._glue["compile_library"]()
            return
        for built in self._glue["compile_library"](Path(self._scratch.name), (), self._platform):
            build_data["force_include"][str(built)] = f"headrace_dsp/{built.name}"
        # The console shows the manual, on a laptop that has no checkout.
        build_data["force_include"][str(Path(self.root, "docs"))] = "headrace/manual"
        here = sysconfig.get_platform().replace("-", "_").replace(".", "_")
        tag = self._platform.wheel_tag if self._platform else here
        build_data.update(pure_python=False, tag=f"py3-none-{tag}")

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()
