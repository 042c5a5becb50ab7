"""Packages. What one declares is named `Package::name` in the model and in the program."""

from __future__ import annotations

from collections.abc import Iterator

from grshell.frontend.tree import Tree
from grshell.lang.check.scope import Scope
from grshell.lang.syntax import ast

_BUILT_IN = ("Math", "File", "Time", "Transaction", "Debug", "Synchronization", "global")
_CONTENTS = (
    ast.Enum,
    ast.Class,
    ast.Action,
    ast.Subpattern,
    ast.Routine,
    ast.SequenceDefinition,
    ast.Filter,
    ast.MatchClass,
)


def with_scopes(declarations: list[Tree], scope: Scope) -> Iterator[tuple[Tree, Scope]]:
    """All declarations, those in packages too, each with its scope."""
    for tree in declarations:
        if not isinstance(tree, ast.Package):
            yield tree, scope._replace(is_old=False) if tree.whole.is_from_prompt else scope
            continue
        name = tree.name
        if name.text in _BUILT_IN or name.text in scope.packages or "::" in name.text:
            problem = "cannot be nested" if "::" in name.text else "exists already"
            scope.report.error(f"the package '{name.text}' {problem}", name)
        scope.packages.add(name.text)
        for inner in tree.declarations:
            if isinstance(inner, _CONTENTS):
                yield inner, scope._replace(package=name.text)
            else:
                scope.report.error(f"'{inner.text}' cannot stand in a package", inner)
