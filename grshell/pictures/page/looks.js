// How nodes and edges look on a canvas. Names and values only ever reach the page as text nodes and canvas labels.
"use strict";

const MARKS = { matched: "#f5a800", created: "#18a04b", deleted: "#e5484d", retyped: "#8e4ec6", assigned: "#2f6fed", redirected: "#0d9aa8", renamed: "#2f6fed", found: "#f5a800", chosen: "#e8590c" };
const SHAPES = { box: "round-rectangle", triangle: "triangle", circle: "ellipse", ellipse: "ellipse", rhomb: "diamond", hexagon: "hexagon", lparallelogram: "rhomboid", rparallelogram: "right-rhomboid", trapeze: "polygon", uptrapeze: "polygon" };
const DOT = 16;

const ruler = document.createElement("canvas").getContext("2d");
ruler.font = "13px sans-serif";

function boxSize(caption, shape) {
  const lines = caption.split("\n"), room = shape === "box" ? 1 : shape === "triangle" || shape === "rhomb" ? 1.7 : 1.25;
  const width = Math.max(most(lines.map((line) => ruler.measureText(line).width)) * room + 18, 26);
  const height = caption ? lines.length * 15 * room + 14 : 26;
  return shape === "circle" ? [Math.max(width, height), Math.max(width, height)] : [width, height];
}

// An element's data as the style sheets want it.
function dressed(data, caption, isDot) {
  if ("source" in data) return { ...data, caption, line: data.linestyle.replace("continuous", "solid"), tip: data.directed ? "triangle" : "none" };
  const [w, h] = isDot ? [DOT, DOT] : boxSize(caption, data.shape);
  return { ...data, caption, w, h, form: SHAPES[data.shape] };
}

const rule = (selector, style) => ({ selector, style });
const COMMON_SHEET = [
  rule("node, edge", { "text-wrap": "wrap", "font-family": "sans-serif" }),
  rule("node", { shape: "data(form)", "background-color": "data(color)", "border-color": "data(bordercolor)" }),
  rule("edge", { "curve-style": "bezier", "line-color": "data(color)", "target-arrow-color": "data(color)", "line-style": "data(line)", "target-arrow-shape": "data(tip)" }),
  rule("node[shape = 'trapeze']", { "shape-polygon-points": "-0.7 -1 0.7 -1 1 1 -1 1" }),
  rule("node[shape = 'uptrapeze']", { "shape-polygon-points": "-1 -1 1 -1 0.7 1 -0.7 1" }),
];
const STATE_SHEET = [
  rule(":parent", { label: "data(caption)", shape: "round-rectangle", "text-valign": "top", "text-margin-y": -3, "background-opacity": 0.3, color: "#1c2024", padding: 22 }),
  rule("[mark]", { "underlay-color": (e) => MARKS[e.data("mark")], "underlay-opacity": 0.55, "z-index": 2 }),
  rule("node.dim", { "background-opacity": 0.25, "border-opacity": 0.25, "text-opacity": 0.35 }),
  rule("edge.dim", { "line-opacity": 0.15, "text-opacity": 0.3 }),
  rule("[?gone]", { opacity: 0.45 }),
  rule(":selected", { "overlay-color": "#2f6fed", "overlay-opacity": 0.25, "overlay-padding": 5 }),
];
const BOX_SHEET = [
  ...COMMON_SHEET,
  rule("node, edge", { label: "data(caption)", color: "data(textcolor)" }),
  rule("node", { "font-size": 13, "text-valign": "center", width: "data(w)", height: "data(h)", "border-width": 1, "underlay-padding": 7 }),
  rule("node[?more]", { "border-style": "double", "border-width": 5 }),
  rule("edge", { "control-point-step-size": 70, width: (e) => 0.6 + e.data("thickness"), "font-size": 12, "text-background-color": "white", "text-background-opacity": 0.9, "text-background-padding": 2, "underlay-padding": 4 }),
  rule(":loop", { "control-point-step-size": (e) => 26 + 0.3 * e.source().data("w"), "loop-direction": "0deg", "loop-sweep": "-50deg" }),
  rule("edge[?bend]", { "curve-style": "unbundled-bezier", "control-point-distances": "data(bend)", "control-point-weights": 0.5 }),
  ...STATE_SHEET,
];

const dotOnScreen = (zoom) => Math.min(Math.max(DOT * zoom, 3), 24);

// In a large graph nodes are dots, which stay visible at any zoom.
function dotSheet(zoom) {
  const dot = dotOnScreen(zoom) / zoom, litDot = Math.max(dot, 12 / zoom);
  return [
    ...COMMON_SHEET,
    rule("node", { width: dot, height: dot, "border-width": 1 / zoom, "border-color": "#60646c" }),
    rule("node[?more]", { "border-style": "double", "border-width": 4 / zoom }),
    rule("edge", { width: 1.2 / zoom, "control-point-step-size": 18, "arrow-scale": 0.6 }),
    rule("node[mark], node:selected", { width: litDot, height: litDot, "underlay-padding": 4 / zoom }),
    rule("edge[mark]", { width: 1.5 / zoom, "underlay-padding": 3 / zoom }),
    rule("[?isLabelled]", { label: "data(caption)", color: "#1c2024", "font-size": 12 / zoom, "text-background-color": "white", "text-background-opacity": 0.85, "z-index": 3 }),
    rule("node", { "text-valign": "bottom", "text-margin-y": 5 / zoom }),
    ...STATE_SHEET,
  ];
}

// An edge that would run through other nodes bows around them, and those parallel to it follow.
function avoidNodes(canvas) {
  if (canvas.nodes().length * canvas.edges().length > 100000) return;
  const nodes = canvas.nodes(":childless").map((node) => ({ id: node.id(), ...node.position(), size: [node.data("w"), node.data("h")] })), seen = new Map();
  canvas.batch(() => canvas.edges().filter((edge) => !edge.isLoop()).forEach((edge) => {
    const ends = [edge.source().id(), edge.target().id()], from = edge.source().position(), to = edge.target().position();
    const length = Math.hypot(to.x - from.x, to.y - from.y) || 1, dx = (to.x - from.x) / length, dy = (to.y - from.y) / length;
    let left = 0, right = 0;
    for (const node of nodes.filter(({ id }) => !ends.includes(id))) {
      const along = ((node.x - from.x) * dx + (node.y - from.y) * dy) / length, aside = (node.y - from.y) * dx - (node.x - from.x) * dy;
      const reach = (Math.abs(dy) * node.size[0] + Math.abs(dx) * node.size[1]) / 2, share = Math.max(2 * along * (1 - along), 0.25);
      if (along <= 0 || along >= 1 || Math.abs(aside) > reach + (nodes.length > 15 ? -8 : nodes.length > 6 ? 0 : 12)) continue;
      right = Math.max(right, (aside + reach + 36) / share);
      left = Math.min(left, (aside - reach - 36) / share);
    }
    const pair = JSON.stringify([...ends].sort()), rank = seen.get(pair) ?? 0;
    seen.set(pair, rank + 1);
    const isRight = Math.abs(right + left) < 10 ? dx > 0 : right < -left; // loops are above their nodes
    edge.data("bend", right && (isRight ? right + 45 * rank : left - 45 * rank));
  }));
}
