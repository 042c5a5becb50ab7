"""A picture, without a browser. The page's own layout places the nodes, run by the QuickJS interpreter."""

from __future__ import annotations

import cmath
import json
from collections import Counter
from collections.abc import Iterator
from html import escape
from typing import Any

from grshell.pictures.html import page_file
from grshell.pictures.scene import Figure, Scene, nested
from grshell.pictures.styles import COLOURS

MAX_NODES = 400
_LINE = 15
_LOOP = 28
_CORNERS = {
    "triangle": (-1j, 1 + 1j, -1 + 1j),
    "rhomb": (-1j, 1, 1j, -1),
    "hexagon": (-0.7 - 1j, 0.7 - 1j, 1, 0.7 + 1j, -0.7 + 1j, -1),
    "trapeze": (-0.7 - 1j, 0.7 - 1j, 1 + 1j, -1 + 1j),
    "uptrapeze": (-1 - 1j, 1 - 1j, 0.7 + 1j, -0.7 + 1j),
    "lparallelogram": (-1 - 1j, 0.7 - 1j, 1 + 1j, -0.7 + 1j),
    "rparallelogram": (-0.7 - 1j, 1 - 1j, 0.7 + 1j, -1 + 1j),
}
_DASHES = {"continuous": "none", "dashed": "7 4", "dotted": "1.5 3"}


def drawing(scene: Scene) -> str:
    return _Drawing(scene).text()


def _from_layout(function: str, *arguments: object) -> Any:
    """Call a function of the page's `layout.js`."""
    import quickjs

    listed = json.dumps(arguments).replace("null", "undefined")
    return json.loads(quickjs.Context().eval(f"{page_file('layout.js')}JSON.stringify({function}(...{listed}))"))


def _point(at: complex) -> str:
    return f"{at.real:.1f},{at.imag:.1f}"


def _rectangle(corner: complex, size: complex) -> str:
    return f'x="{corner.real:.1f}" y="{corner.imag:.1f}" width="{size.real:.1f}" height="{size.imag:.1f}"'


def _corners(points: list[complex]) -> Iterator[complex]:
    return (complex(pick(p.real for p in points), pick(p.imag for p in points)) for pick in (min, max))


def _half_size(figure: Figure) -> complex:
    lines, shape = figure.label.split("\n"), figure.style["shape"]
    room = 1 if shape == "box" else 1.7 if shape in ("triangle", "rhomb") else 1.25
    half = complex(max(map(len, lines)) * 3.7 * room + 8, len(lines) * _LINE / 2 * room + 7 if figure.label else 8)
    return max(half.real, half.imag) * (1 + 1j) if shape == "circle" else half


class _Drawing:
    """Points are complex numbers here, and a node is given by its middle and half its size."""

    def __init__(self, scene: Scene) -> None:
        self._scene, store = scene, scene.store
        self._ends = [(store.source[edge.slot], store.target[edge.slot]) for edge in scene.edges]
        self._half = {figure.slot: _half_size(figure) for figure in scene.nodes}
        self._middle = self._lay_out() if scene.nodes else {}
        self._enclose()
        self._extent = [self._middle[slot] + sign * self._half[slot] for slot in self._half for sign in (1, -1)] or [0j]

    def text(self) -> str:
        order = [(step, figure) for step, figure in nested(self._scene) if step != "closed"]
        parts = [self._node(figure, True) for step, figure in order if step == "opened"]
        parts += [*self._edges(), *(self._node(figure, False) for step, figure in order if step == "node")]
        low, high = _corners(self._extent)
        corner, size = low - 25 - 25j, high - low + 50 + 50j
        if self._scene.is_partial:
            parts.append(self._label("A part of the graph", corner + 80 + 12j, "grey"))
        box = _rectangle(corner, size)
        head = f'width="{size.real:.0f}" height="{size.imag:.0f}" viewBox="{_point(corner)},{_point(size)}"'
        font = 'font-family="sans-serif" font-size="12" text-anchor="middle"'
        return "\n".join(
            [
                f'<svg xmlns="http://www.w3.org/2000/svg" {head} {font}>',
                f'<rect {box} fill="white"/>',
                *parts,
                "</svg>\n",
            ]
        )

    def _lay_out(self) -> dict[int, complex]:
        number = {slot: n for n, slot in enumerate(self._half)}
        loops = Counter(source for source, target in self._ends if source == target)
        sizes = [(2 * half.real, 2 * (half.imag + _LOOP * loops[slot])) for slot, half in self._half.items()]
        links = [(number[source], number[target]) for source, target in self._ends]
        parents = [number.get(figure.parent) for figure in self._scene.nodes]
        widest = max((len(line) for edge in self._scene.edges for line in edge.label.split("\n")), default=0)
        places = _from_layout("layOutGroups", sizes, links, parents, "organic", 50 + min(7 * widest, 120), 1.5)
        return {slot: complex(x, y) for slot, (x, y) in zip(number, places, strict=True)}

    def _detours(self) -> list[float]:
        """How far each edge must bow to its right to pass the nodes in its way."""
        nodes = {
            slot: {"id": slot, "x": at.real, "y": at.imag, "size": (2 * half.real, 2 * half.imag)}
            for (slot, at), half in zip(self._middle.items(), self._half.values(), strict=True)
        }
        groups = {figure.parent for figure in self._scene.nodes}
        obstacles = [node for slot, node in nodes.items() if slot not in groups]
        return list(_from_layout("bendsOf", obstacles, [(nodes[one], nodes[other]) for one, other in self._ends]))

    def _enclose(self) -> None:
        corners: dict[int, list[complex]] = {}
        for step, figure in nested(self._scene):
            slot = figure.slot
            if step == "closed":
                low, high = _corners(corners[slot])
                self._middle[slot], self._half[slot] = (low + high) / 2 - 8j, (high - low) / 2 + 14 + 22j
            if step != "opened":
                corners.setdefault(figure.parent, []).extend(
                    self._middle[slot] + sign * self._half[slot] for sign in (1, -1)
                )

    def _label(self, text: str, at: complex, colour: str, halo: str = "") -> str:
        lines = text.split("\n") if text else []
        top = at.imag - (len(lines) - 1) * _LINE / 2 + 4
        return "".join(
            f'<text x="{at.real:.1f}" y="{top + n * _LINE:.1f}" fill="{COLOURS[colour]}"{halo}>'
            f"{escape(line, quote=False)}</text>"
            for n, line in enumerate(lines)
        )

    def _node(self, figure: Figure, is_group: bool) -> str:
        at, half, style = self._middle[figure.slot], self._half[figure.slot], figure.style
        paint = f'fill="{COLOURS[style["color"]]}" stroke="{COLOURS[style["bordercolor"]]}"'
        if is_group or style["shape"] == "box":
            box = _rectangle(at - half, 2 * half)
            outline = f'<rect {box} rx="6" {paint} fill-opacity="{0.3 if is_group else 1}"/>'
        elif style["shape"] in _CORNERS:
            points = (
                at + complex(corner.real * half.real, corner.imag * half.imag) for corner in _CORNERS[style["shape"]]
            )
            outline = f'<polygon points="{" ".join(map(_point, points))}" {paint}/>'
        else:
            outline = (
                f'<ellipse cx="{at.real:.1f}" cy="{at.imag:.1f}" rx="{half.real:.1f}" ry="{half.imag:.1f}" {paint}/>'
            )
        if is_group:
            return outline + self._label(figure.label.replace("\n", ", "), at - (half.imag - 14) * 1j, "black")
        return outline + self._label(figure.label, at, style["textcolor"])

    def _rim(self, slot: int, towards: complex) -> complex:
        way, half = towards - self._middle[slot] or 1, self._half[slot]
        return self._middle[slot] + way / max(abs(way.real) / half.real, abs(way.imag) / half.imag)

    def _edges(self) -> Iterator[str]:
        """Parallel edges bow apart, and loops grow around each other."""
        total, seen = Counter(map(frozenset, self._ends)), Counter[frozenset[int]]()
        for figure, (source, target), detour in zip(self._scene.edges, self._ends, self._detours(), strict=True):
            pair, start, end = frozenset((source, target)), self._middle[source], self._middle[target]
            seen[pair] += 1
            if source == target:
                reach = self._half[source].imag + 25 + _LOOP * seen[pair]
                bends = start + reach * (-0.5 - 1j), start + reach * (0.5 - 1j)
            else:
                apart = (36 if source < target else -36) * (seen[pair] - (total[pair] + 1) / 2)
                aside = 1j * cmath.rect(detour * 2 / 3 or apart, cmath.phase(end - start))
                bends = start + (end - start) * 0.4 + aside, start + (end - start) * 0.6 + aside
            yield self._edge(figure, self._rim(source, bends[0]), bends, self._rim(target, bends[1]))

    def _edge(self, figure: Figure, start: complex, bends: tuple[complex, complex], end: complex) -> str:
        style, colour = figure.style, COLOURS[figure.style["color"]]
        middle = (start + 3 * bends[0] + 3 * bends[1] + end) / 8
        self._extent += [middle + sign * (3.5 * len(figure.label) + 8j) for sign in (1, -1)]
        width, dashes = int(style["thickness"]) + 0.4, _DASHES[style["linestyle"]]
        stroke = f'stroke="{colour}" stroke-width="{width}" stroke-dasharray="{dashes}"'
        line = f'<path d="M{_point(start)} C{" ".join(map(_point, (*bends, end)))}" fill="none" {stroke}/>'
        if self._scene.store.type_of(figure.slot).kind == "directed":
            back = cmath.rect(9, cmath.phase(bends[1] - end))
            head = " ".join(_point(end + back * k) for k in (0, 1 + 0.4j, 1 - 0.4j))
            line += f'<polygon points="{head}" fill="{colour}"/>'
        return line + self._label(
            figure.label, middle, style["textcolor"], ' stroke="white" stroke-width="4" paint-order="stroke"'
        )
