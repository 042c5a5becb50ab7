// Draws the state that the page was made with and, if a shell serves the page, each one after it.
// Names and values only ever reach the page as text nodes and canvas labels.
"use strict";

const MARKS = { matched: "#f5a800", created: "#18a04b", deleted: "#e5484d", retyped: "#8e4ec6", assigned: "#2f6fed", redirected: "#0d9aa8", renamed: "#2f6fed", found: "#f5a800" };
const SHAPES = { box: "round-rectangle", triangle: "triangle", circle: "ellipse", ellipse: "ellipse", rhomb: "diamond", hexagon: "hexagon", lparallelogram: "rhomboid", rparallelogram: "right-rhomboid", trapeze: "polygon", uptrapeze: "polygon" };
const LAYOUTS = {
  organic: { name: "fcose", quality: "proof", idealEdgeLength: () => (cy.edges('[label != ""]').length ? 130 : 45), nodeSeparation: 120, nodeRepulsion: 9000, numIter: 4000 },
  hierarchic: { name: "dagre", rankSep: 70, nodeSep: 50 },
  circular: { name: "circle" },
  tree: { name: "breadthfirst", directed: true, spacingFactor: 1.1 },
};
const PHASES = { call: "before the rule", match: "the match", plan: "what will change", result: "the result", halt: "halted", end: "the end" };

const byId = (id) => document.getElementById(id);
const token = new URLSearchParams(location.search).get("token");
const ruler = document.createElement("canvas").getContext("2d");
let state = null;

function make(tag, text, className) {
  const element = document.createElement(tag);
  element.textContent = text;
  if (className) element.className = className;
  return element;
}

function caption(element) {
  return [element.data("role"), element.data("label")].filter(Boolean).join("\n");
}

function size(node) {
  ruler.font = "13px sans-serif";
  const lines = caption(node).split("\n"), shape = node.data("shape");
  const room = shape === "box" ? 1 : shape === "triangle" || shape === "rhomb" ? 1.7 : 1.25;
  const width = Math.max(...lines.map((line) => ruler.measureText(line).width)) * room + 18;
  const height = lines[0] ? lines.length * 15 * room + 14 : 18;
  return shape === "circle" ? [Math.max(width, height), Math.max(width, height)] : [width, height];
}

const cy = cytoscape({
  container: byId("graph"),
  maxZoom: 4,
  style: [
    { selector: "node, edge", style: { label: caption, color: "data(textcolor)", "text-wrap": "wrap", "font-family": "sans-serif" } },
    { selector: "node", style: {
      "font-size": 13, "text-valign": "center", width: (n) => size(n)[0], height: (n) => size(n)[1], shape: (n) => SHAPES[n.data("shape")],
      "shape-polygon-points": (n) => (n.data("shape") === "trapeze" ? "-0.7 -1 0.7 -1 1 1 -1 1" : "-1 -1 1 -1 0.7 1 -0.7 1"),
      "background-color": "data(color)", "border-color": "data(bordercolor)", "border-width": 1 } },
    { selector: "node[?more]", style: { "border-style": "double", "border-width": 5 } },
    { selector: ":parent", style: { shape: "round-rectangle", "text-valign": "top", "text-margin-y": -3, "background-opacity": 0.3, color: "#1c2024", padding: 22 } },
    { selector: "edge", style: {
      "curve-style": "bezier", "control-point-step-size": 70, width: (e) => 0.6 + e.data("thickness"), "line-color": "data(color)", "target-arrow-color": "data(color)",
      "line-style": (e) => e.data("linestyle").replace("continuous", "solid"), "target-arrow-shape": (e) => (e.data("directed") ? "triangle" : "none"),
      "font-size": 12, "text-background-color": "white", "text-background-opacity": 0.9, "text-background-padding": 2 } },
    { selector: ":loop", style: { "control-point-step-size": (e) => 26 + 0.3 * size(e.source())[0], "loop-direction": "0deg", "loop-sweep": "-50deg" } },
    { selector: "edge[?bend]", style: { "curve-style": "unbundled-bezier", "control-point-distances": "data(bend)", "control-point-weights": 0.5 } },
    { selector: "[mark]", style: { "underlay-color": (e) => MARKS[e.data("mark")], "underlay-opacity": 0.55, "underlay-padding": (e) => (e.isNode() ? 7 : 4) } },
    { selector: "[?gone]", style: { opacity: 0.45 } },
    { selector: ":selected", style: { "overlay-color": "#2f6fed", "overlay-opacity": 0.15, "overlay-padding": 5 } },
  ],
});

function fit() {
  cy.resize();
  cy.fit(undefined, 35);
  if (cy.zoom() > 1.4) cy.zoom(1.4).center();
}

// An edge that would run through other nodes bows around them, and those parallel to it follow.
function avoidNodes() {
  const nodes = cy.nodes(":childless").map((node) => ({ id: node.id(), ...node.position(), size: size(node) }));
  if (nodes.length * cy.edges().length > 100000) return;
  const seen = new Map();
  cy.batch(() => cy.edges().filter((edge) => !edge.isLoop()).forEach((edge) => {
    const ends = [edge.source().id(), edge.target().id()], from = edge.source().position(), to = edge.target().position();
    const length = Math.hypot(to.x - from.x, to.y - from.y) || 1, dx = (to.x - from.x) / length, dy = (to.y - from.y) / length;
    let left = 0, right = 0;
    for (const node of nodes.filter(({ id }) => !ends.includes(id))) {
      const along = ((node.x - from.x) * dx + (node.y - from.y) * dy) / length, aside = (node.y - from.y) * dx - (node.x - from.x) * dy;
      const reach = (Math.abs(dy) * node.size[0] + Math.abs(dx) * node.size[1]) / 2, share = Math.max(2 * along * (1 - along), 0.25);
      if (along <= 0 || along >= 1 || Math.abs(aside) > reach + 12) continue;
      right = Math.max(right, (aside + reach + 36) / share);
      left = Math.min(left, (aside - reach - 36) / share);
    }
    const pair = JSON.stringify([...ends].sort()), rank = seen.get(pair) ?? 0;
    seen.set(pair, rank + 1);
    const isRight = Math.abs(right + left) < 10 ? dx > 0 : right < -left; // loops are above their nodes
    edge.data("bend", right && (isRight ? right + 45 * rank : left - 45 * rank));
  }));
}

function arrange() {
  if (cy.nodes().length) cy.layout({ ...LAYOUTS[byId("layout").value], animate: false, fit: false }).run();
  avoidNodes();
  fit();
}

// A new node goes to the freest spot near its neighbours, and no other node moves.
function place(fresh) {
  let placed = cy.nodes().difference(fresh).filter(":childless");
  for (const node of fresh.filter(":childless").toArray()) {
    const near = node.neighborhood("node").intersection(placed), around = near.length ? near : placed;
    const mean = (axis) => around.reduce((sum, other) => sum + other.position(axis), 0) / around.length;
    const spots = [{ x: mean("x"), y: mean("y") }];
    for (let i = 0; i < 24; i++) spots.push({ x: spots[0].x + (60 + 5 * i) * Math.cos(2.4 * i), y: spots[0].y + (60 + 5 * i) * Math.sin(2.4 * i) });
    const room = (spot) => Math.min(90, ...placed.map((other) => Math.hypot(other.position("x") - spot.x, other.position("y") - spot.y)));
    node.position(spots.reduce((best, spot) => (room(spot) > room(best) ? spot : best)));
    placed = placed.union(node);
  }
}

function draw(next) {
  const wanted = new Map(next.elements.map((data) => [data.id, data]));
  const marks = new Map(next.marks), roles = new Map(next.roles);
  if (!state || state.title !== next.title) cy.elements().remove();
  cy.nodes(":child").filter((node) => !wanted.has(node.data("parent"))).move({ parent: null });
  cy.elements().forEach((element) => {
    const data = wanted.get(element.id());
    const hasMoved = data && element.isEdge() && (data.source !== element.data("source") || data.target !== element.data("target"));
    if (!data && marks.get(element.id()) === "deleted") element.data("gone", true);
    else if (!data || hasMoved) element.remove();
  });
  const kept = cy.nodes().length, keptEdges = cy.edges().length;
  const fresh = cy.add(next.elements.filter((data) => cy.$id(data.id).empty()).map((data) => ({ data }))).nodes();
  cy.batch(() => cy.elements().forEach((element) => {
    const data = wanted.get(element.id());
    if (data && element.isNode() && data.parent !== element.data("parent")) element.move({ parent: data.parent ?? null });
    element.removeData("mark role");
    if (data) element.data({ ...data, gone: false });
    if (marks.has(element.id())) element.data("mark", marks.get(element.id()));
    if (roles.has(element.id())) element.data("role", roles.get(element.id()));
  }));
  const hasNewLayout = !state || state.layout !== next.layout;
  if (hasNewLayout) byId("layout").value = next.layout;
  if (hasNewLayout || !kept || fresh.length > Math.max(20, kept)) return arrange();
  place(fresh);
  avoidNodes();
  const seen = cy.extent(), box = cy.elements().boundingBox();
  if ((fresh.length || cy.edges().length > keptEdges) && (box.x1 < seen.x1 || box.x2 > seen.x2 || box.y1 < seen.y1 || box.y2 > seen.y2)) fit();
}

function list(id, heading, rows) {
  byId(id).replaceChildren(...(rows.length ? [make("h2", heading), ...rows] : []));
}

function keyed(colour, text, kind) {
  const row = make("div", text), swatch = make("span", "", `swatch ${kind}`);
  swatch.style.background = colour;
  row.prepend(swatch);
  return row;
}

function showStop(stop) {
  byId("debugger").hidden = !stop;
  list("effects", stop?.phase === "plan" ? "Will change" : "Changed", (stop?.effects ?? []).map(([kind, text]) => keyed(MARKS[kind], text, "node")));
  if (!stop) return;
  byId("sequence").replaceChildren(stop.text[0], make("mark", stop.text[1]), stop.text[2]);
  byId("phase").textContent = [`Step ${stop.step}: ${PHASES[stop.phase]}`, stop.title, stop.reason].filter(Boolean).join(" · ");
  byId("buttons").replaceChildren(...stop.actions.map(([key, label]) => {
    const button = make("button", label);
    button.onclick = () => post("action", key);
    return button;
  }));
}

function show(next) {
  document.title = byId("title").textContent = next.title;
  byId("note").textContent = next.note;
  const hadBar = !byId("debugger").hidden;
  showStop(next.stop);
  list("legend", "Types", next.legend.map(([name, colour, kind]) => keyed(colour, name, kind)));
  cy.resize();
  draw(next);
  if (hadBar !== Boolean(next.stop)) fit();
  state = next;
}

function post(what, text) {
  if (token) fetch(`${what}?token=${token}`, { method: "POST", body: text }).catch(() => {});
}

async function follow() {
  for (;;) {
    try {
      const next = await (await fetch(`state?token=${token}&after=${state.version}`)).json();
      if (next.version !== state.version) show(next);
    } catch {
      byId("note").textContent = "The shell has ended.";
      return showStop(null);
    }
  }
}

cy.on("tap", "node, edge", ({ target }) => {
  const rows = [`${target.data("name")} : ${target.data("type")}`, ...target.data("details")];
  list("details", "Selected", rows.map((row) => make("div", row)));
  if (target.data("more")) post("expand", target.data("name"));
});

cy.on("dragfree", avoidNodes);
byId("search").onchange = ({ target }) => {
  const text = target.value.trim().toLowerCase();
  const found = cy.elements().filter((e) => text && (e.data("name").toLowerCase().includes(text) || e.data("type").toLowerCase() === text));
  cy.elements('[mark = "found"]').removeData("mark");
  found.data("mark", "found");
  if (found.length) cy.center(found);
  list("details", "Search", text ? [make("div", `${found.length} found in the drawing`)] : []);
  if (text && state.partial) post("search", target.value.trim());
};
byId("layout").onchange = arrange;
byId("fit").onclick = fit;
byId("save").onclick = () => {
  const link = make("a", "");
  link.href = URL.createObjectURL(cy.png({ output: "blob", full: true, bg: "white", maxWidth: 3000, maxHeight: 3000 }));
  link.download = "graph.png";
  link.click();
};

show(JSON.parse(byId("state").textContent));
if (token) follow();
