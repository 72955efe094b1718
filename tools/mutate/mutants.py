"""Copies of a source file with one small error each.

The errors are mutmut's, for operators, numbers, keywords and conditions. Its own runner is not
used, because it leaves out a module's constants and a dataclass's defaults, where budgets keep
their allowances. Its errors that only crash, such as an argument replaced by None, are left out,
since any test catches them and they would flatter the score.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate

import libcst as cst
from libcst.metadata import CodeRange, MetadataWrapper, PositionProvider
from mutmut.mutation.mutators import mutation_operators

_KINDS = {
    "assignment.augmented",
    "if_expression",
    "keyword",
    "name",
    "number",
    "operator",
    "operator.unary",
}
_OPPOSITES = {"min": "max", "max": "min", "minimum": "maximum", "maximum": "minimum"}


@dataclass(frozen=True)
class Mutant:
    """A file's `source` in which the code `right`, on `lines`, has become `wrong`."""

    source: str
    lines: range
    right: str
    wrong: str


def mutants_of(source: str) -> list[Mutant]:
    """Every mutant, except in messages, annotations, decorators and zip's guard."""
    wrapper = MetadataWrapper(cst.parse_module(source))
    places = wrapper.resolve(PositionProvider)
    starts = [0, *accumulate(map(len, source.splitlines(keepends=True)))]
    found = {}
    for node in _nodes(wrapper.module):
        for changed in _changes(node):
            place = places[node]
            first, stop = (starts[at.line - 1] + at.column for at in (place.start, place.end))
            wrong = wrapper.module.code_for_node(changed)
            mutated = source[:first] + wrong + source[stop:]
            found[mutated] = Mutant(mutated, _lines(place), source[first:stop], wrong)
    return list(found.values())


def replaced(source: str, right: str, wrong: str) -> Mutant:
    """The mutant in which one piece of code, which must stand once in the file, is replaced."""
    if source.count(right) != 1:
        raise LookupError(f"'{right}' stands {source.count(right)} times in its file, not once.")
    line = source[: source.index(right)].count("\n") + 1
    return Mutant(source.replace(right, wrong), range(line, line + 1), right, wrong)


def _lines(place: CodeRange) -> range:
    return range(place.start.line, place.end.line + 1)


def _nodes(node: cst.CSTNode) -> Iterator[cst.CSTNode]:
    is_guard = isinstance(node, cst.Arg) and node.keyword and node.keyword.value == "strict"
    if not is_guard and not isinstance(node, cst.FormattedString | cst.Annotation | cst.Decorator):
        yield node
        for child in node.children:
            yield from _nodes(child)


def _changes(node: cst.CSTNode) -> Iterator[cst.CSTNode]:
    if isinstance(node, cst.Float) and node.evaluated_value:
        # mutmut adds 1, which no test could miss in an allowance of 0.002.
        yield node.with_changes(value=repr(node.evaluated_value / 2))
        return
    if isinstance(node, cst.Name) and node.value in _OPPOSITES:
        yield node.with_changes(value=_OPPOSITES[node.value])
    for node_type, kind, operator in mutation_operators:
        if kind in _KINDS and isinstance(node, node_type):
            yield from operator(node)
