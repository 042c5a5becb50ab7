"""How graphs are drawn: what the `dump set`, `dump add` and `dump reset` commands say."""

from __future__ import annotations

from grshell.errors import Error, did_you_mean
from grshell.lang.script.words import Words, located, quoted
from grshell.model import ElementType, Model
from grshell.tuples import NamedTuple

COLOURS = {
    "black": "#000000", "blue": "#3b6fe0", "green": "#2fa84f", "cyan": "#27c4d6", "red": "#e5484d",
    "purple": "#8e4ec6", "brown": "#a5703f", "grey": "#8b8d98", "lightgrey": "#dcdde2", "lightblue": "#b5d4ff",
    "lightgreen": "#b4ecc0", "lightcyan": "#c8f4f9", "lightred": "#ffb8b8", "lightpurple": "#dcc2f5",
    "yellow": "#ffe55c", "white": "#ffffff", "darkblue": "#1b3487", "darkred": "#8c1d22", "darkgreen": "#17602e",
    "darkyellow": "#a68a00", "darkmagenta": "#8a1f7c", "darkcyan": "#0d6f7c", "gold": "#f5c518", "lilac": "#d5a6f0",
    "turquoise": "#40e0d0", "aquamarine": "#7fffd4", "khaki": "#f0e68c", "pink": "#ffc0cb", "orange": "#ff9f2e",
    "orchid": "#da70d6", "lightyellow": "#fff9c4", "yellowgreen": "#9acd32",
}  # fmt: skip
SHAPES = (
    "box",
    "triangle",
    "circle",
    "ellipse",
    "rhomb",
    "hexagon",
    "trapeze",
    "uptrapeze",
    "lparallelogram",
    "rparallelogram",
)
LINE_STYLES = ("continuous", "dotted", "dashed")
CHOICES = {
    **dict.fromkeys(("color", "textcolor", "bordercolor"), tuple(COLOURS)),
    **{"shape": SHAPES, "linestyle": LINE_STYLES, "thickness": tuple("12345")},
}
_SETTINGS = {
    True: ("color", "textcolor", "bordercolor", "shape", "labels"),
    False: ("color", "textcolor", "linestyle", "thickness", "labels"),
}
_WAYS = ("no", "incoming", "outgoing", "any")


class Setting(NamedTuple):
    type: ElementType
    only: bool
    key: str
    value: str


class Grouping(NamedTuple):
    """Nodes of `type` enclose the neighbours that they reach by certain edges.

    A type is paired with whether `only` stood before it, which leaves out its subtypes.
    """

    type: tuple[ElementType, bool]
    hidden: bool
    way: str
    edge: tuple[ElementType, bool]
    member: tuple[ElementType, bool]
    is_plain: bool
    """Whether `by` was left out. Such a group takes no nodes of its own type."""


def covers(chosen: tuple[ElementType, bool], type: ElementType) -> bool:
    return type == chosen[0] if chosen[1] else type.is_a(chosen[0])


class Styles:
    """A later setting wins over an earlier one."""

    def __init__(self) -> None:
        self.settings: list[Setting] = []
        self.groupings: list[Grouping] = []
        self.commands: list[str] = []
        """The commands that made these styles, as `save graph` writes them."""

    def copy(self) -> Styles:
        other = Styles()
        other.settings, other.groupings, other.commands = list(self.settings), list(self.groupings), list(self.commands)
        return other

    def of(self, type: ElementType) -> dict[str, str]:
        return {s.key: s.value for s in self.settings if covers((s.type, s.only), type)}

    def apply(self, verb: str, words: Words, model: Model) -> None:
        """Read what follows `dump set`, `dump add` or `dump reset`."""
        if verb == "reset":
            words.finish()
            self.settings, self.groupings, self.commands = [], [], []
            return
        start, only = words.token.start, bool(words.take("only"))
        if words.take("graph"):  # This tells GrShell's debugger to draw only what lies around a match.
            words.need("exclude")
            if verb == "set" and words.need("option"):
                words.integer()
            words.finish()
            return
        is_node = words.need("node", "edge") == "node"
        if words.token.text == "labels" and "labels" not in model.types:
            chosen = model.node if is_node else model.any_edge, False
        else:
            chosen = _chosen(words, model, is_node, only)
        if verb == "set":
            key = words.need(*_SETTINGS[is_node])
            made: Setting | Grouping = Setting(*chosen, key, _value(words, key))
        else:
            made = _addition(words, model, chosen)
        words.finish()
        (self.settings if isinstance(made, Setting) else self.groupings).append(made)  # type: ignore[arg-type]
        words.seek(start)
        self.commands.append(f"dump {verb} {words.rest()}")


def _chosen(words: Words, model: Model, is_node: bool, only: bool = False) -> tuple[ElementType, bool]:
    only = bool(words.take("only")) or only
    return located(words, lambda name: model.element_type(name, is_node), "a type"), only


def _value(words: Words, key: str) -> str:
    if key == "labels":
        return words.take("on", "off") or quoted(words.text("'on', 'off' or a text"))
    place, text = words.place, words.text(f"a {key}").lower().replace("gray", "grey")
    text = "rhomb" if text == "rhom" else text
    if text not in CHOICES[key]:
        hint = did_you_mean(text, CHOICES[key]) or f"; there are {', '.join(CHOICES[key])}"
        raise Error(f"unknown {key} '{text}'{hint}", place)
    return text


def _addition(words: Words, model: Model, chosen: tuple[ElementType, bool]) -> Setting | Grouping:
    what = words.need("exclude", "infotag", "shortinfotag", *(["group"] if chosen[0].is_node else []))
    if what == "exclude":
        return Setting(*chosen, what, "on")
    if what != "group":
        return Setting(*chosen, f"tag {located(words, chosen[0].attribute, 'an attribute').name}", what)
    hidden, way, edge, member = False, "incoming", (model.any_edge, False), (model.node, False)
    is_plain = not words.take("by")
    if not is_plain:
        hidden, way = bool(words.take("hidden")), words.need(*_WAYS)
        if not words.at_end:
            edge = _chosen(words, model, False)
        if words.take("with"):
            member = _chosen(words, model, True)
    return Grouping(chosen, hidden, way, edge, member, is_plain)
