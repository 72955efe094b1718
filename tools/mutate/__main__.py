"""Puts deliberate errors into the budgets and the physics, and lists those that the tests miss.

    python -m tools.mutate                        every budget, the named errors and the physics
    python -m tools.mutate adcp core/budget.py    the files whose path in the package begins so
    python -m tools.mutate --named                only the named errors
    python -m tools.mutate --survivors adcp       only those that survived before, once more

It fails if a named error survives, or if under 90 % of the budgets' mutants are caught. It works on
a copy of the tree, and needs a system that can fork.
"""

import argparse
import json
import os
import shutil
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path

from tools.mutate import runner, targets
from tools.mutate.mutants import Mutant, mutants_of, replaced

LEAST_CAUGHT = 0.9
ROOT = Path(__file__).parents[2]
#: The mutants that were caught, by file, for `--survivors`.
CAUGHT = ROOT / "build" / "mutants.json"
_COPIED = ("host", "protocol", "firmware", "dsp_c", "docs", "tools")


@dataclass
class Score:
    """One file's mutants, and which of its named errors were caught."""

    file: str
    count: int = 0
    survivors: list[Mutant] = field(default_factory=list)
    named: dict[str, bool] = field(default_factory=dict)


def copy_tree(copy: Path) -> None:
    """Copy what the tests need, and make that copy the one that is imported."""
    for folder in _COPIED:
        shutil.copytree(ROOT / folder, copy / folder)
        sys.path.insert(0, str(copy / folder))
    shutil.copy(ROOT / "pyproject.toml", copy)
    os.chdir(copy)
    os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"


def scores(copy: Path, files: list[str], named_only: bool, again: bool) -> Iterator[Score]:
    caught = json.loads(CAUGHT.read_text()) if CAUGHT.exists() else {}
    for _, group in groupby(files, key=lambda file: Path(file).parent):
        paths = {file: copy / targets.PACKAGE / file for file in group}
        tests = dict.fromkeys(path for file in paths for path in targets.test_paths(copy, file))
        survey = runner.survey(list(tests), list(paths.values()))
        for test in sorted(survey.failed):
            print(f"Left out, because it fails as it is: {test}", file=sys.stderr)
        for file, path in paths.items():
            known = set(caught.get(file, ())) if again else set()
            yield _score(file, path, survey, named_only, known)
            if not named_only:
                caught[file] = sorted(known)
                CAUGHT.parent.mkdir(exist_ok=True)
                CAUGHT.write_text(json.dumps(caught))


def _score(
    file: str, path: Path, survey: runner.Survey, named_only: bool, caught: set[str]
) -> Score:
    """`caught` names the mutants that need no new trial, and gains those that are caught now."""
    source, score, catches = path.read_text("utf-8"), Score(file), Counter[str]()

    def is_caught(mutant: Mutant) -> bool:
        tests = sorted(survey.tests_for(path, mutant), key=lambda test: -catches[test])
        if failure := tests and runner.first_failure(path, mutant, tests):
            catches[failure] += 1
        return bool(failure)

    if is_caught(Mutant(source, range(0), "", "")):
        raise SystemExit(f"{file}: {catches.most_common()[0][0]} fails without any mutant.")
    for error in targets.NAMED_ERRORS:
        if error.file == file:
            score.named[error.name] = is_caught(replaced(source, error.right, error.wrong))
    seen = Counter[str]()
    for mutant in [] if named_only else mutants_of(source):
        score.count += 1
        # A name outlasts edits elsewhere in the file. Like lines are told apart by their order.
        line = mutant.source.splitlines()[mutant.lines[0] - 1] + mutant.wrong
        name = line + "'" * seen[line]
        seen[line] += 1
        if name in caught or is_caught(mutant):
            caught.add(name)
        else:
            score.survivors.append(mutant)
    return score


def _row(title: str, found: list[Score]) -> tuple[str, float]:
    count, missed = sum(s.count for s in found), sum(len(s.survivors) for s in found)
    share = 1 - missed / count if count else 1.0
    shown = f"{100 * share:.1f} %" if count else ""
    return f"| {title} | {count} | {missed} | {shown} |", share


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("prefixes", nargs="*", default=[""])
    parser.add_argument("--named", action="store_true")
    parser.add_argument("--survivors", action="store_true")
    flags = parser.parse_args()
    budgets = targets.budgets(ROOT)
    files = {e.file for e in targets.NAMED_ERRORS} if flags.named else {*budgets, *targets.PHYSICS}
    chosen = sorted((f for f in files if f.startswith(tuple(flags.prefixes))), key=os.path.split)
    if not chosen:
        parser.error(f"No file begins so. They are: {', '.join(sorted(files))}.")
    found = []
    with tempfile.TemporaryDirectory() as scratch:
        copy_tree(copy := Path(scratch).resolve())
        for score in scores(copy, chosen, flags.named, flags.survivors):
            found.append(score)
            for mutant in score.survivors:
                right, wrong = (" ".join(code.split()) for code in (mutant.right, mutant.wrong))
                print(f"{score.file}:{mutant.lines[0]}: {right}  →  {wrong}", flush=True)
        os.chdir(ROOT)
    named = {name: caught for score in found for name, caught in score.named.items()}
    total, share = _row("**All budgets**", [score for score in found if score.file in budgets])
    if not flags.named:
        print("\n| File | Mutants | Survived | Caught |\n|---|--:|--:|--:|")
        print(*(_row(f"`{score.file}`", [score])[0] for score in found), total, sep="\n")
        print(_row("**All physics**", [score for score in found if score.file not in budgets])[0])
    print("\n| Named error | Caught |\n|---|---|")
    print(*(f"| {name} | {'yes' if yes else 'NO'} |" for name, yes in named.items()), sep="\n")
    return 0 if share >= LEAST_CAUGHT and all(named.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
