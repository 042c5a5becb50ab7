"""What the graphlets of a rewrite create, retype, redirect and delete."""

from __future__ import annotations

from typing import Any

from grshell import ir
from grshell.errors import Error
from grshell.frontend.report import Skip, fault
from grshell.frontend.tree import Tree
from grshell.lang.check.computations import assignments
from grshell.lang.check.computations.calls import builtin
from grshell.lang.check.computations.expressions import coerced, value_for
from grshell.lang.check.rules.graphlets import Graphlets, Link, cast_from, check_same_ends, copy_in, refinements
from grshell.lang.check.rules.pattern_info import Change, PatternInfo
from grshell.lang.check.scope import Scope
from grshell.lang.check.types import cast, primitive, read
from grshell.lang.syntax import ast
from grshell.model import BOOLEAN, STRING, ElementType, Type
from grshell.runtime.effects import Effects

_SETS_ATTRIBUTES = Effects("anything", "attributes", "may", repeats=False)


def _is_node(variable: ir.Variable) -> bool:
    return isinstance(variable.type, ElementType) and variable.type.is_node


class GraphChanges:
    def __init__(self, trees: list[ast.Graphlet], info: PatternInfo, scope: Scope) -> None:
        self.info = info
        self.scope = scope
        self.graphlets = Graphlets(trees, scope)
        self.graphlets.connect()
        self.origins: dict[ir.Element, list[ir.Variable]] = {}
        """For each new element that retypes or merges old ones, the old ones."""
        self.retyped: dict[ir.Variable, ir.Element] = {}
        self.deleted: dict[ir.Variable, None] = {}
        self.names: dict[ir.Element, ir.Expression] = {}
        self.values: list[tuple[ir.Element, ast.AttributeValue]] = []
        for element, declaration in self.graphlets.declarations.items():
            with scope.report.guard():
                self._refine(element, declaration)
        for link in self.graphlets.links.values():
            with scope.report.guard():
                self._check_link(link)

    def _refine(self, element: ir.Element, declaration: Tree) -> None:
        for refinement in refinements(declaration):
            if isinstance(refinement, ast.Origins) and not copy_in(declaration) and element not in self.origins:
                self.origins[element] = []
                self._retype(element, refinement)
            elif isinstance(refinement, ast.Excluded) and any(
                isinstance(part, ast.Origins) for part in refinements(declaration)
            ):
                self.scope.report.warn("excluded types have no effect on retyping", refinement.place)
            elif isinstance(refinement, ast.Initialisers):
                for value in refinement.values:
                    if value.text == "$" and element in self.names:
                        raise fault("the element already has a name", value)
                    if value.text == "$":
                        self.names[element] = coerced(value.value, STRING, self.scope, "a name")
                    else:
                        self.values.append((element, value))
            else:
                raise fault(f"'{refinement.spelling}' cannot stand here in a rewrite", refinement)
        if element.type.abstract and self._type_donor(element) is None:
            raise fault(f"{element.type} is abstract, so a rewrite cannot make one", declaration)

    def _retype(self, element: ir.Element, names: ast.Origins) -> None:
        if len(names.names) > 1 and not element.type.is_node:
            raise fault("only nodes can be merged", names)
        for name in names.names:
            old = self.graphlets.variable(name, element.type.is_node)
            if isinstance(old, ir.Element) and not self.info.matches(old):
                raise fault(f"'{name.text}' is not part of the match, so it cannot be retyped", name)
            if old in self.retyped:
                raise fault(f"'{name.text}' is already retyped", name)
            self.retyped[old] = element
            self.origins[element].append(old)
            self.info.changes.append(Change(old, element, name.place))

    def _type_donor(self, element: ir.Element) -> ir.Variable | None:
        """The element from which `element` gets its type at run time, by `typeof` or `copy`.

        The type of a new element is known beforehand, so a chain of `typeof` is followed through those.
        """
        type_donors, declarations = self.graphlets.type_donors, self.graphlets.declarations
        donor = type_donors.get(element)
        while donor in declarations and not copy_in(declarations[element]):
            donor = type_donors.get(donor)
        return donor

    def _check_link(self, link: Link) -> None:
        edge: Any = link.edge
        if self.origins.get(edge) == []:
            raise Skip
        if any(flag and end is None for flag, end in zip(link.redirects, link.ends, strict=True)):
            raise fault("a redirected end needs a node", link.at)
        if any(link.redirects) and (edge in self.graphlets.declarations or link.arrow != "-->"):
            raise fault("only a directed edge of the pattern can be redirected", link.at)
        if edge in self.graphlets.declarations and edge not in self.origins:
            if not all(link.ends):
                raise fault("a new edge needs a node at each end", link.at)
            if link.arrow not in ("-->", "--") and not self.scope.is_old:
                raise fault(f"a new edge needs a direction or '--', not '{link.arrow}'", link.at)
            return
        old: Any = self._original(edge)
        if earlier := self.info.link(old):
            ends = tuple(self._as_matched(end, was) for end, was in zip(link.ends, earlier.ends, strict=True))
            check_same_ends(link, earlier, ends, may_add=False)
        elif isinstance(old, ir.Element) and not self.info.matches(old) and any(link.ends) and not any(link.redirects):
            message = f"'{old.name}' is not part of the match, so line {link.at.place.line} cannot connect it"
            raise Error(message, old.place)
        elif old is not edge and old.type.kind not in ("arbitrary", edge.type.kind):
            raise fault("retyping cannot turn a directed edge into an undirected one, or the reverse", link.at)

    def _original(self, variable: Any) -> ir.Variable:
        return (self.origins.get(variable) or [variable])[0]

    def _as_matched(self, end: Any, was: ir.Variable | None) -> ir.Variable | None:
        """A retyped node, or the cast of one, stands for the node of the pattern."""
        olds = self.origins.get(end, [end])
        return was if was in [*olds, *filter(None, map(cast_from, olds))] else end

    def delete(self, name: Tree) -> None:
        variable = self.scope.lookup(name).entity
        if not isinstance(getattr(variable, "type", None), ElementType):
            raise fault(f"'{name.text}' is not a node, edge or subpattern", name)
        if variable in self.retyped and not self.scope.is_old:
            raise fault(f"'{name.text}' is retyped, so it cannot be deleted", name)
        if variable in self.graphlets.mentions:
            self.scope.report.warn(f"'{name.text}' also stands in a graphlet of the rewrite, so it is kept", name.place)
        elif variable not in self.deleted:
            self.deleted[variable] = None
            self.info.changes.append(Change(variable, None, name.place))

    def delete_unnamed(self, passed: set[str]) -> None:
        """Delete what `replace` does not name. Elements that are `passed` to the rewrites of subpatterns are kept."""
        kept: set[Any] = {*self.graphlets.mentions, *self.retyped, *(e for e in self.info.owned if e.name in passed)}
        casts = {element: old for element in [*self.info.owned, *kept] if (old := cast_from(element))}
        kept |= {casts[element] for element in kept if element in casts}
        kept |= {element for element, old in casts.items() if old in kept}
        self.deleted = {element: None for element in self.info.owned if element not in kept}
        self.info.changes += [Change(element, None, element.place) for element in self.deleted]
        for link in self.graphlets.links.values():
            earlier = self.info.link(self._original(link.edge))
            for end, is_redirected in zip(earlier.ends if earlier else (), link.redirects, strict=False):
                if earlier and end and end in self.deleted and not is_redirected:
                    message = f"the edge '{earlier.edge.name}' is kept, but its node '{end.name}' is deleted"
                    self.scope.report.error(message, link.at)

    def new_nodes(self) -> list[ir.Statement]:
        """Create the new nodes in GrGen.NET's order: the ends of edges first, each source before its target."""
        ends = [end for link in self.graphlets.links.values() for end in link.ends]
        order: list[Any] = list(dict.fromkeys([*ends, *self.graphlets.declarations]))
        nodes = [n for n in order if n in self.graphlets.declarations and n not in self.origins and _is_node(n)]
        nodes.sort(key=lambda node: self._type_donor(node) in self.graphlets.declarations)
        return [statement for node in nodes for statement in self._create(node, None, None)]

    def new_edges(self) -> list[ir.Statement]:
        return [
            statement
            for edge, link in self.graphlets.links.items()
            if isinstance(edge, ir.Element) and edge in self.graphlets.declarations
            if edge not in self.origins and all(link.ends)
            for statement in self._create(edge, *(self.current(read(end, link.at)) for end in link.ends if end))
        ]

    def _create(
        self, element: ir.Element, source: ir.Expression | None = None, target: ir.Expression | None = None
    ) -> list[ir.Statement]:
        donor, declaration = self._type_donor(element), self.graphlets.declarations[element]
        like = read(donor, declaration) if donor else None
        copy = copy_in(declaration) if like else None
        made = ir.Create(element, source, target, like, copy is not None, self.names.get(element), place=element.place)
        model = self.scope.program.model
        if copy and copy.text == "copy" and (model.classes or model.externals):
            return [made, ir.Do(primitive("deepen({0})", None, [read(element)], declaration, _SETS_ATTRIBUTES))]
        return [made]

    def redirections(self) -> list[ir.Statement]:
        """Redirect edges to nodes as they were matched. A node that is retyped later takes its edges with it."""
        statements: list[ir.Statement] = []
        for edge, link in self.graphlets.links.items():
            sides: tuple[Any, ...] = ("source", "target")
            for side, end, is_redirected in zip(sides, link.ends, link.redirects, strict=True):
                if end and is_redirected:
                    node = read(self._original(end), link.at)
                    statements.append(ir.Redirect(read(edge, link.at), side, node, place=link.at.place))
        return statements

    def retypings(self, is_node: bool) -> list[ir.Statement]:
        return [step for element in self.origins if element.type.is_node == is_node for step in self._retyping(element)]

    def _retyping(self, element: ir.Element) -> list[ir.Statement]:
        donor, at = self._type_donor(element), self.graphlets.declarations[element]
        olds = [read(old, at) for old in self.origins[element]]
        steps: list[ir.Statement] = [ir.Retype(element, old, read(donor, at) if donor else None) for old in olds[:1]]
        steps += [ir.Merge(read(element), other) for other in olds[1:]]
        if element in self.names:
            steps.append(ir.Do(builtin("nameof=", [read(element), self.names[element]], at, self.scope)))
        for step in steps:
            step.place = element.place
        return steps

    def initialisations(self) -> list[ir.Statement]:
        statements: list[ir.Statement] = []
        for element, given in self.values:
            with self.scope.report.guard():
                target = assignments.attribute(read(element), given.name, self.scope)
                value = value_for(given.name.text, given.value, target.type, self.scope)
                statements.append(ir.Assign(target, value, place=given.name.place))
        return statements

    def deletions(self) -> list[ir.Statement]:
        ordered = sorted(self.deleted, key=_is_node)
        return [ir.Delete(self.current(read(variable)), place=variable.place) for variable in ordered]

    def current(self, value: ir.Expression, type: Type | None = None) -> ir.Expression:
        """The element after the rewrite's retypings. It may be retyped under another name that is `hom` to it."""
        if not isinstance(value, ir.Read) or not isinstance(value.type, ElementType):
            return value
        if value.variable in self.retyped:
            return read(self.retyped[value.variable])
        model = self.scope.program.model
        type = type or (model.node if value.type.is_node else model.any_edge)
        result: ir.Expression = value
        for old in self.info.partners(value.variable):
            if new := self.retyped.get(old):
                is_same = builtin("==", [value, read(old)], self.graphlets.declarations[new], self.scope)
                result = ir.Conditional(type, cast(is_same, BOOLEAN), read(new), result, place=value.place)
        return result

    def returned(self, value: ir.Expression, type: Type) -> ir.Expression:
        if not isinstance(value, ir.Read) or not isinstance(type, ElementType):
            return value
        name = value.variable.name
        if value.variable in self.retyped and not self.scope.is_old:
            raise Error(f"'{name}' is retyped; return '{self.retyped[value.variable].name}' instead", value.place)
        for old in [value.variable, *self.info.partners(value.variable)]:
            new = self.retyped.get(old)
            if new and not new.type.is_a(type) and "maybeRetyped" not in self.info.annotations.get(value.variable, ()):
                raise Error(f"'{name}' may be retyped to {new.type}, which is not the result type {type}", value.place)
        return self.current(value, type)

    def check_order(self, statements: list[ir.Statement], definitions: list[ir.Variable]) -> None:
        """Nothing may be used before the statement that makes it."""
        pending: set[ir.Variable] = {*self.graphlets.declarations, *definitions}
        for statement in statements:
            inner = statement.nested if isinstance(statement, ir.RewriteNested) else statement
            for node in ir.walk(inner):
                if isinstance(node, ir.Read) and node.variable in pending:
                    pending.remove(node.variable)
                    used = f" in line {node.place.line}" if node.place else ""
                    message = f"'{node.variable.name}' is used{used} before it is made: new edges and retyped elements"
                    self.scope.report.error(f"{message} come after 'evalhere' and nested rewrites", node.variable.place)
            pending.discard(getattr(statement, "element", None) or getattr(statement, "variable", None))

    def check_writes(self, statements: list[ir.Statement]) -> None:
        for node in ir.walk(statements):
            match node:
                case ir.Assign(target=ir.Member(owner=ir.Read(variable=old))) if old in self.retyped:
                    message = f"'{old.name}' is retyped, so its attributes can only be read"
                    self.scope.report.error(message, node.place)

    def check_alive(self, root: object, action: str) -> None:
        """Report the uses in `root` of elements that are or may be deleted. Their attributes may still be read."""
        if not self.deleted:
            return
        nodes = list(ir.walk(root))
        owners = {node.owner for node in nodes if isinstance(node, ir.Member | ir.DynamicMember)}
        for node in nodes:
            if not isinstance(node, ir.Read) or node in owners:
                continue
            variable = node.variable
            if variable in self.deleted:
                self.scope.report.error(f"'{variable.name}' is deleted, so it cannot be {action}", node.place)
            elif "maybeDeleted" not in self.info.annotations.get(variable, ()) and self._may_go(variable):
                message = (
                    f"'{variable.name}' may be deleted, so it cannot be {action} unless it is marked [maybeDeleted]"
                )
                self.scope.report.error(message, node.place)

    def _may_go(self, variable: ir.Variable) -> bool:
        if any(same in self.deleted for same in [variable, *self.info.partners(variable)]):
            return True
        link, again = self.info.link(variable), self.graphlets.links.get(variable)
        if link is None or (again and any(again.redirects)):
            return False
        return any(self._may_go(end) if end else any(map(_is_node, self.deleted)) for end in link.ends)
