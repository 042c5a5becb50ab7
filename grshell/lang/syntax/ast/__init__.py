"""The nodes of the syntax trees of the GrGen languages: one class for each rule or alias of `grammar.lark`.

A field of the type `Tree` takes any of several nodes, such as any expression, type, sequence or item of a block.
The classes of declarations are made when first needed, since a run whose rules come from the cache needs none of them.
"""

from typing import TYPE_CHECKING

from grshell.frontend.tree import Token as Token
from grshell.frontend.tree import Tree as Tree
from grshell.lang.syntax.ast.sequences import *  # noqa: F403

if TYPE_CHECKING:
    from grshell.lang.syntax.ast.declarations import *  # noqa: F403
else:

    def __getattr__(name):
        from importlib import import_module

        value = globals()[name] = getattr(import_module(f"{__name__}.declarations"), name)
        return value
