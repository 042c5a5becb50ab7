// How nodes and edges look on a canvas.

const MARKS = {
  matched: "#f5a800",
  created: "#18a04b",
  deleted: "#e5484d",
  retyped: "#8e4ec6",
  assigned: "#2f6fed",
  redirected: "#0d9aa8",
  renamed: "#2f6fed",
  found: "#f5a800",
  chosen: "#e8590c",
};
const SHAPES = {
  box: "round-rectangle",
  triangle: "triangle",
  circle: "ellipse",
  ellipse: "ellipse",
  rhomb: "diamond",
  hexagon: "hexagon",
  lparallelogram: "rhomboid",
  rparallelogram: "right-rhomboid",
  trapeze: "polygon",
  uptrapeze: "polygon",
};
const DOT = 16;

const ruler = document.createElement("canvas").getContext("2d");
ruler.font = "13px sans-serif";

function boxSize(caption, shape) {
  const lines = caption.split("\n");
  const room = shape === "box" ? 1 : shape === "triangle" || shape === "rhomb" ? 1.7 : 1.25;
  const width = Math.max(most(lines.map((line) => ruler.measureText(line).width)) * room + 18, 26);
  const height = caption ? lines.length * 15 * room + 14 : 26;
  return shape === "circle" ? [Math.max(width, height), Math.max(width, height)] : [width, height];
}

// Adds to an element's data what the style sheets read.
function withLooks(data, caption, isDot) {
  if ("source" in data)
    return {
      ...data,
      caption,
      line: data.linestyle.replace("continuous", "solid"),
      tip: data.directed ? "triangle" : "none",
    };
  const [w, h] = isDot ? [DOT, DOT] : boxSize(caption, data.shape);
  return { ...data, caption, w, h, form: SHAPES[data.shape] };
}

const styleRule = (selector, style) => ({ selector, style });
const COMMON_SHEET = [
  styleRule("node, edge", { "text-wrap": "wrap", "font-family": "sans-serif" }),
  styleRule("node", { shape: "data(form)", "background-color": "data(color)", "border-color": "data(bordercolor)" }),
  styleRule("edge", {
    "curve-style": "bezier",
    "line-color": "data(color)",
    "target-arrow-color": "data(color)",
    "line-style": "data(line)",
    "target-arrow-shape": "data(tip)",
  }),
  styleRule("node[shape = 'trapeze']", { "shape-polygon-points": "-0.7 -1 0.7 -1 1 1 -1 1" }),
  styleRule("node[shape = 'uptrapeze']", { "shape-polygon-points": "-1 -1 1 -1 0.7 1 -0.7 1" }),
];
const STATE_SHEET = [
  styleRule(":parent", {
    label: "data(caption)",
    shape: "round-rectangle",
    "text-valign": "top",
    "text-margin-y": -3,
    "background-opacity": 0.3,
    color: "#1c2024",
    padding: 22,
  }),
  styleRule("[mark]", { "underlay-color": (e) => MARKS[e.data("mark")], "underlay-opacity": 0.55, "z-index": 2 }),
  styleRule("node.dim", { "background-opacity": 0.25, "border-opacity": 0.25, "text-opacity": 0.35 }),
  styleRule("edge.dim", { "line-opacity": 0.15, "text-opacity": 0.3 }),
  styleRule("[?gone]", { opacity: 0.45 }),
  styleRule(":selected", { "overlay-color": "#2f6fed", "overlay-opacity": 0.25, "overlay-padding": 5 }),
];
const BOX_SHEET = [
  ...COMMON_SHEET,
  styleRule("node, edge", { label: "data(caption)", color: "data(textcolor)" }),
  styleRule("node", {
    "font-size": 13,
    "text-valign": "center",
    width: "data(w)",
    height: "data(h)",
    "border-width": 1,
    "underlay-padding": 7,
  }),
  styleRule("node[?more]", { "border-style": "double", "border-width": 5 }),
  styleRule("edge", {
    "control-point-step-size": 70,
    width: (e) => 0.6 + e.data("thickness"),
    "font-size": 12,
    "text-background-color": "white",
    "text-background-opacity": 0.9,
    "text-background-padding": 2,
    "underlay-padding": 4,
  }),
  styleRule(":loop", {
    "control-point-step-size": (e) => 26 + 0.3 * e.source().data("w"),
    "loop-direction": "0deg",
    "loop-sweep": "-50deg",
  }),
  styleRule("edge[?bend]", {
    "curve-style": "unbundled-bezier",
    "control-point-distances": "data(bend)",
    "control-point-weights": 0.5,
  }),
  ...STATE_SHEET,
];

const dotOnScreen = (zoom) => Math.min(Math.max(DOT * zoom, 3), 24);

// In a large graph nodes are dots, which stay visible at any zoom.
function dotSheet(zoom) {
  const dot = dotOnScreen(zoom) / zoom;
  const litDot = Math.max(dot, 12 / zoom);
  return [
    ...COMMON_SHEET,
    styleRule("node", { width: dot, height: dot, "border-width": 1 / zoom, "border-color": "#60646c" }),
    styleRule("node[?more]", { "border-style": "double", "border-width": 4 / zoom }),
    styleRule("edge", { width: 1.2 / zoom, "control-point-step-size": 18, "arrow-scale": 0.6 }),
    styleRule("node[mark], node:selected", { width: litDot, height: litDot, "underlay-padding": 4 / zoom }),
    styleRule("edge[mark]", { width: 1.5 / zoom, "underlay-padding": 3 / zoom }),
    styleRule("[?isLabelled]", {
      label: "data(caption)",
      color: "#1c2024",
      "font-size": 12 / zoom,
      "text-background-color": "white",
      "text-background-opacity": 0.85,
      "z-index": 3,
    }),
    styleRule("node", { "text-valign": "bottom", "text-margin-y": 5 / zoom }),
    ...STATE_SHEET,
  ];
}

function avoidNodes(canvas) {
  const nodes = canvas
    .nodes(":childless")
    .map((node) => ({ id: node.id(), ...node.position(), size: [node.data("w"), node.data("h")] }));
  const edges = canvas.edges().filter((edge) => !edge.isLoop());
  const endsOf = (edge) => [edge.source(), edge.target()].map((node) => ({ id: node.id(), ...node.position() }));
  const bends = bendsOf(nodes, edges.map(endsOf));
  canvas.batch(() => edges.forEach((edge, i) => void edge.data("bend", bends[i])));
}
