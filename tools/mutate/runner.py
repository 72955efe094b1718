"""Runs tests against a mutant, in a forked process that has the libraries loaded already."""

import contextlib
import gc
import io
import os
import resource
import sys
import time
from collections.abc import Generator, Sequence
from dataclasses import dataclass, field
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import CodeType, FrameType
from typing import Any

import pytest

from tools.mutate.mutants import Mutant

#: A mutant meets the tests that run its line, the quickest first, for this many CPU seconds.
_TESTS_S = 1.5
#: The tests that are written for a budget all run, however long they take.
_BUDGET_TESTS = "test_budget.py"
#: A mutant that takes more CPU seconds or bytes than this is caught as a runaway.
_MOST_S, _MOST_BYTES = 30, 4 * 2**30
_PASSED = "passed"
_OURS = ("headrace", "host", "tools.bench", "tools.validate")
_FLAGS = (
    "-q",
    "--tb=no",
    "--assert=plain",
    "-p",
    "no:cacheprovider",
    "-p",
    "no:unraisableexception",
    "-m",
    "not slow",
)


@dataclass(eq=False)
class Survey:
    """A pytest plugin that notes each test's CPU time, and the lines of `files` that it runs."""

    files: set[str]
    lines: dict[str, set[tuple[str, int]]] = field(default_factory=dict)
    seconds: dict[str, float] = field(default_factory=dict)
    failed: set[str] = field(default_factory=set)

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_protocol(self, item: pytest.Item) -> Generator[None, Any, Any]:
        seen = self.lines[item.nodeid] = set()

        def trace(frame: FrameType, event: str, _: Any) -> Any:
            if frame.f_code.co_filename not in self.files:
                return None
            seen.add((frame.f_code.co_filename, frame.f_lineno))
            return trace

        began = time.process_time()
        sys.settrace(trace)
        try:
            return (yield)
        finally:
            sys.settrace(None)
            self.seconds[item.nodeid] = time.process_time() - began

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if report.failed:
            self.failed.add(report.nodeid)

    def tests_for(self, file: Path, mutant: Mutant) -> list[str]:
        """The tests that run the mutant's lines or, for a constant, any line of its file."""
        by_time = sorted(self.lines.keys() - self.failed, key=self.seconds.__getitem__)
        using = [t for t in by_time if any(name == str(file) for name, _ in self.lines[t])]
        places = {(str(file), line) for line in mutant.lines}
        chosen, spent_s = list[str](), 0.0
        for test in [t for t in using if places & self.lines[t]] or using:
            spent_s += 0 if _BUDGET_TESTS in test else self.seconds[test]
            if spent_s < _TESTS_S or _BUDGET_TESTS in test or not chosen:
                chosen.append(test)
        return chosen


def survey(paths: Sequence[str], files: Sequence[Path]) -> Survey:
    """Run the quick tests as they are. That also loads their libraries for the mutants' runs."""
    found = Survey({str(file) for file in files})
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        code = pytest.main([*_FLAGS, *paths], [found])
    if code not in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED):
        raise SystemExit(f"The tests cannot run:\n{printed.getvalue()}")
    for name in [name for name in sys.modules if name.startswith(_OURS)]:
        del sys.modules[name]
    # Otherwise each child's collector would walk, and so copy, all that is loaded.
    gc.freeze()
    return found


def first_failure(file: Path, mutant: Mutant, tests: Sequence[str]) -> str | None:
    """The first of the tests that fails with the mutant in place of the file, if any does."""
    reader, writer = os.pipe()
    sys.stdout.flush()
    if not (child := os.fork()):
        try:
            _run_in_child(file, mutant, tests, writer)
        finally:
            os._exit(0)
    os.close(writer)
    with os.fdopen(reader) as pipe:
        said = pipe.read()
    os.waitpid(child, 0)
    return None if said == _PASSED else said or "a runaway"


def _run_in_child(file: Path, mutant: Mutant, tests: Sequence[str], writer: int) -> None:
    resource.setrlimit(resource.RLIMIT_CPU, (_MOST_S, _MOST_S))
    resource.setrlimit(resource.RLIMIT_AS, (_MOST_BYTES, _MOST_BYTES))
    for stream in (sys.stdout, sys.stderr):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    unchanged = SourceFileLoader.get_code

    def get_code(loader: SourceFileLoader, name: str) -> CodeType | None:
        if loader.path == str(file):
            return compile(mutant.source, loader.path, "exec", dont_inherit=True)
        return unchanged(loader, name)

    SourceFileLoader.get_code = get_code  # type: ignore[method-assign,assignment]
    trial = _Trial(tests)
    files = list(dict.fromkeys(test.partition("::")[0] for test in tests))
    code = pytest.main([*_FLAGS, "-x", *files], [trial])
    os.write(writer, (trial.failure or "its import" if code else _PASSED).encode())


@dataclass(eq=False)
class _Trial:
    """A pytest plugin that runs just these tests, in their order, and notes the first failure."""

    tests: Sequence[str]
    failure: str = ""

    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> None:
        by_name = {item.nodeid: item for item in items}
        items[:] = [by_name[test] for test in self.tests if test in by_name]

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if report.failed:
            self.failure = self.failure or report.nodeid
