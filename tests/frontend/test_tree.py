"""The classes of syntax nodes have the fields that the grammars give them."""

import itertools
from functools import cache
from importlib.resources import files
from typing import get_args, get_origin, get_type_hints

import pytest
from lark import Lark

from grshell.frontend.tree import Token, Tree
from grshell.gp import ast as gp_ast
from grshell.lang.syntax import ast, tables

GRAMMARS = [(ast, tables.STARTS), (gp_ast, "start")]
NONE = type(None)


def shapes(module, starts):
    """For each class, the lists of children that the grammar allows. A child is the set of its possible classes."""
    grammar = files(module.__name__.removesuffix(".ast")).joinpath("grammar.lark").read_text(encoding="utf-8")
    rules = Lark(grammar, parser="lalr", lexer="basic", start=starts).rules

    def class_of(rule):
        return getattr(module, (rule.alias or rule.origin.name).title().replace("_", ""))

    @cache
    def symbols(rule, depth=2):
        """The rows of symbols that become children. Helper rules are spliced in, and repeat up to `depth` times."""
        choices, expansion = [], iter(rule.expansion)
        for is_left_out in rule.options.empty_indices or [False] * len(rule.expansion):
            symbol = None if is_left_out else next(expansion)
            if symbol is None or not (symbol.is_term or symbol.name.startswith("_")):
                choices.append([(symbol and symbol.name,)])
            elif not symbol.is_term:
                left = depth - (symbol == rule.origin)
                choices.append([row for r in rules if r.origin == symbol and left for row in symbols(r, left)])
            elif rule.options.keep_all_tokens or not symbol.filter_out:
                choices.append([("TOKEN",)])
        return {sum(rows, ()) for rows in itertools.product(*choices)}

    def is_inline(rule, row):
        return rule.options.expand1 and not rule.alias and len(row) == 1

    def classes(name, seen=()):
        if name in (None, "TOKEN"):
            return {Token if name else NONE}
        rows = [(rule, row) for rule in rules if rule.origin.name == name and name not in seen for row in symbols(rule)]
        found = {class_of(rule) for rule, row in rows if not is_inline(rule, row)}
        return found.union(*(classes(row[0], (*seen, name)) for rule, row in rows if is_inline(rule, row)))

    of_symbol, found = cache(classes), {}
    for rule in (rule for rule in rules if not rule.origin.name.startswith("_")):
        for row in (row for row in symbols(rule) if not is_inline(rule, row)):
            found.setdefault(class_of(rule), []).append(list(map(of_symbol, row)))
    return found


@pytest.mark.parametrize(("module", "starts"), GRAMMARS)
def test_each_child_has_one_field_of_its_type(module, starts):
    found = shapes(module, starts)
    declared = {
        kind for kind in [*Tree.__subclasses__(), *ast.Chain.__subclasses__()] if module.__name__ in kind.__module__
    }
    assert declared - set(found) <= {ast.Chain, ast.Broken}
    for kind, rows in found.items():
        for row in rows:
            node, named = kind(row, None, 0, 0), []
            for name, hint in get_type_hints(kind).items():
                value = getattr(node, name)
                children, hint = (value, *get_args(hint)) if get_origin(hint) is list else ([value], hint)
                assert all(issubclass(one, hint) for child in children for one in child or [NONE]), (kind, name, row)
                named += filter(None, children)
            assert named == row, kind
