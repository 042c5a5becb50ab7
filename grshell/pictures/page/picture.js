// The picture of the graph: where its nodes are, what is lit, and how it follows a new state.
// Cytoscape draws a small graph whole. Of a large one it gets only what is lit, selected or near; the rest is painted
// on a plain canvas behind it, which is many times faster.
"use strict";

const MOST_BOXES = 120, MOST_IN_GROUPS = 600, MOST_NEAR = 150, MOST_AT_A_GLANCE = 30;

const byId = (id) => document.getElementById(id);
const isEdge = (data) => "source" in data;
const endIds = (data) => (isEdge(data) ? [data.source, data.target] : [data.id]);
const cy = cytoscape({ container: byId("graph"), maxZoom: 6, style: BOX_SHEET });
const picture = {
  items: new Map(), // by id, the data of all elements, and of those that the debugger shows as just deleted
  nodes: [],
  edges: [], // these two leave out the hidden types
  places: new Map(), // by id, also of nodes that are gone, for when `undo` brings them back
  nextPlace: null,
  lights: { marks: new Map(), roles: new Map(), dims: false, zooms: "" },
  hasDots: false,
  hiddenTypes: new Set(),
  attributes: new Map(), // by type, those that the legend has switched on
};

function after(milliseconds, action) {
  let timer;
  return (...values) => (clearTimeout(timer), (timer = setTimeout(action, milliseconds, ...values)));
}

function captionOf(data) {
  const names = state.attributes[data.type], chosen = picture.attributes.get(data.type);
  const lines = chosen && names ? [...data.heading, ...data.details.filter((_, i) => chosen.has(names[i])).map((line) => line.slice(0, 60))] : [data.label];
  return [picture.lights.roles.get(data.id), ...lines].filter(Boolean).join("\n");
}

const sizeOf = (node) => (picture.hasDots ? [DOT, DOT] : boxSize(captionOf(node), node.shape));
const litItems = () => [...picture.lights.marks.keys()].map((id) => picture.items.get(id)).filter(Boolean);

// Brings the picture into line with `state`. `lights` has `marks` and `roles` by id; a new `zooms` moves the view.
function draw(lights, startsAnew) {
  const nodeCount = state.elements.filter((data) => !isEdge(data)).length, hasGroups = state.elements.some((data) => data.parent);
  const hasDots = state.is_graph && Math.max(nodeCount, state.elements.length / 5) > (hasGroups ? MOST_IN_GROUPS : MOST_BOXES) * (picture.hasDots && !startsAnew ? 0.7 : 1);
  if (startsAnew || hasDots !== picture.hasDots) {
    cy.elements().remove();
    cy.style(BOX_SHEET);
    picture.hasDots = hasDots, picture.items = new Map(), picture.places.clear();
  }
  const old = picture.items, items = new Map(state.elements.map((data) => [data.id, data])), hasNewLights = lights.zooms !== picture.lights.zooms || !old.size;
  for (const [id, mark] of lights.marks) if (mark === "deleted" && old.has(id) && !items.has(id)) items.set(id, { ...old.get(id), gone: true });
  const isShown = (id) => items.has(id) && !picture.hiddenTypes.has(items.get(id).type), shown = [...items.values()].filter((data) => [data.id, ...endIds(data)].every(isShown));
  Object.assign(picture, { items, lights, nodes: shown.filter((data) => !isEdge(data)), edges: shown.filter(isEdge) });

  const isFresh = ({ id }) => !old.has(id), fresh = picture.nodes.filter((node) => isFresh(node) || !picture.places.has(node.id));
  const isMuch = (added, all) => added.length > Math.max(20, all.length / (state.stop ? 2 : 5));
  if ((fresh.length === picture.nodes.length && !picture.nextPlace) || isMuch(fresh, picture.nodes) || isMuch(picture.edges.filter(isFresh), picture.edges)) arrange();
  else {
    place(fresh);
    present();
    if (!hasDots && !picture.nextPlace && !isInSight(shown.filter(isFresh))) fit();
  }
  if (fresh.length) picture.nextPlace = null;
  const chosen = litItems().filter(({ id }) => lights.marks.get(id) === "chosen");
  if (hasNewLights && lights.zooms) zoomTo(chosen.length ? chosen : litItems());
}

function arrange() {
  const { nodes, edges, hasDots } = picture, kind = byId("layout").value;
  if (!nodes.length) return present();
  const gap = hasDots ? 30 : (nodes.length > MOST_AT_A_GLANCE ? 45 : 75) + Math.min(most([0, ...edges.map((edge) => boxSize(captionOf(edge), "box")[0] - 26)]), 110);
  const number = new Map(nodes.map(({ id }, i) => [id, i])), links = edges.map((edge) => endIds(edge).map((id) => number.get(id)));
  layOut(nodes.map(sizeOf), links, kind, gap, cy.width() / cy.height() || 1.5).forEach(([x, y], i) => picture.places.set(nodes[i].id, { x, y }));
  if (!hasDots && (kind === "hierarchic" || nodes.some((node) => node.parent))) {
    present();
    const options = kind === "hierarchic" ? { name: "dagre", rankSep: 70, nodeSep: 50 } : { name: "fcose", quality: "proof", idealEdgeLength: gap, nodeSeparation: 120, nodeRepulsion: 9000 };
    cy.layout({ ...options, animate: false, fit: false }).run();
    notePlaces(cy.nodes());
  }
  if (!hasDots) present();
  fit();
}

const notePlaces = (nodes) => nodes.forEach((node) => void picture.places.set(node.id(), { ...node.position() }));

// A new node goes near its neighbours, and no other node moves.
function place(fresh) {
  const { places } = picture, unplaced = fresh.filter(({ id }) => !places.has(id)), neighbours = new Map(unplaced.map(({ id }) => [id, []]));
  if (fresh.length === 1 && picture.nextPlace) return places.set(fresh[0].id, picture.nextPlace);
  for (const { source, target } of picture.edges) neighbours.get(source)?.push(target), neighbours.get(target)?.push(source);
  const taken = picture.nodes.map(({ id }) => places.get(id)).filter(Boolean), gap = picture.hasDots ? 14 : 60;
  for (const node of unplaced) {
    const near = neighbours.get(node.id).map((id) => places.get(id)).filter(Boolean), around = near.length ? near : taken;
    places.set(node.id, freeSpot({ x: mean(around.map(({ x }) => x)), y: mean(around.map(({ y }) => y)) }, taken, sizeOf(node).map((size) => size + gap)));
    taken.push(places.get(node.id));
  }
}

// Of a large graph: the nodes and edges that Cytoscape gets, and the ids of those with room for a label.
function nearby(extraIds) {
  const { x1, x2, y1, y2 } = cy.extent(), zoom = cy.zoom(), few = (items, limit = MOST_NEAR) => (items.length <= limit ? items : []), boxes = [];
  const inView = picture.nodes.filter(({ id }) => (({ x, y }) => x > x1 && x < x2 && y > y1 && y < y2)(picture.places.get(id)));
  const lit = litItems(), special = [...lit.filter(({ id }) => picture.lights.roles.has(id)), ...extraIds.map((id) => picture.items.get(id)).filter(Boolean), ...few(lit)];
  const ids = new Set([...special.flatMap(endIds), ...few(inView.filter(({ id }) => picture.lights.marks.has(id))).map(({ id }) => id), ...few(inView).map(({ id }) => id)]);
  const near = new Set(few(inView).map(({ id }) => id)), between = few(picture.edges.filter((edge) => near.has(edge.source) && near.has(edge.target)), 3 * MOST_NEAR);
  const labelled = [...ids].filter((id) => {
    const [w, h] = boxSize(captionOf(picture.items.get(id)), "box"), { x, y } = picture.places.get(id) ?? {};
    const isCrowded = boxes.some((box) => Math.abs(box.x - x) * zoom < (box.w + w) / 2 - 12 && Math.abs(box.y - y) * zoom < (box.h + h) / 2 + 4);
    return (picture.lights.roles.has(id) || !isCrowded) && boxes.push({ x, y, w, h });
  });
  const edges = new Set([...special.filter(isEdge), ...between]), told = [...few(special.filter(isEdge), MOST_AT_A_GLANCE), ...few(between, MOST_AT_A_GLANCE)];
  return { wanted: [...picture.nodes.filter(({ id }) => ids.has(id)), ...picture.edges.filter((edge) => edges.has(edge))], labelled: new Set([...labelled, ...told.map(({ id }) => id)]) };
}

// Gives Cytoscape its share, and touches only what differs.
function present(extraIds = []) {
  const { hasDots, lights: { marks, roles, dims }, places } = picture, lit = litItems();
  const { wanted, labelled } = hasDots ? nearby([...extraIds, ...cy.$(":selected").map((element) => element.id())]) : { wanted: [...picture.nodes, ...picture.edges] };
  const byIds = new Map(wanted.map((data) => [data.id, data])), bright = new Set(lit.flatMap((data) => [data.id, ...endIds(data), data.parent]));
  const parentOf = (data) => (!hasDots && byIds.has(data.parent) ? data.parent : undefined);
  cy.nodes(":child").filter((node) => !byIds.has(node.data("parent"))).move({ parent: null });
  cy.elements().filter((element) => !byIds.has(element.id()) || ["source", "target"].some((end) => byIds.get(element.id())[end] !== element.data(end))).remove();
  const outfits = wanted.map((data) => ({ gone: false, ...dressed(data, captionOf(data), hasDots), parent: parentOf(data), mark: marks.get(data.id), role: roles.get(data.id), isLabelled: labelled?.has(data.id) }));
  if (hasDots) cy.style(dotSheet(cy.zoom()));
  cy.add(outfits.filter(({ id }) => !cy.hasElementWithId(id)).map((data) => ({ data: { ...data }, position: { ...places.get(data.id) } })));
  cy.batch(() => outfits.forEach((data) => {
    let element = cy.$id(data.id);
    if (element.isNode() && data.parent !== element.data("parent")) element = element.move({ parent: data.parent ?? null });
    if (element.scratch("_drawn") !== JSON.stringify(data)) element.scratch("_drawn", JSON.stringify(data)).data(data);
    if (element.isChildless()) element.position({ ...places.get(data.id) });
    element.toggleClass("dim", Boolean(dims && lit.length && !bright.has(data.id)));
  }));
  if (!hasDots) avoidNodes(cy);
  repaint();
}

function paintBackdrop() {
  const canvas = byId("backdrop"), pen = canvas.getContext("2d");
  canvas.width = cy.width() * devicePixelRatio, canvas.height = cy.height() * devicePixelRatio;
  pen.scale(devicePixelRatio, devicePixelRatio);
  if (picture.hasDots) paint(pen, [cy.width(), cy.height()], cy.zoom(), cy.pan(), (id) => !cy.hasElementWithId(id));
}

// The more edges cross the view, the fainter each is. Those at a selected node stand out.
function paint(pen, [width, height], zoom, pan, isWanted) {
  const { marks, dims } = picture.lights, dot = dotOnScreen(zoom), isDim = dims && litItems().length;
  const at = (id) => (({ x, y }) => [x * zoom + pan.x, y * zoom + pan.y])(picture.places.get(id));
  const sideOf = ([x, y]) => (x < -dot) | ((x > width + dot) << 1) | ((y < -dot) << 2) | ((y > height + dot) << 3);
  const lines = picture.edges.filter(({ id }) => isWanted(id)).map((edge) => [edge, at(edge.source), at(edge.target)]).filter(([, from, to]) => !(sideOf(from) & sideOf(to)));
  const ink = sum(lines.map(([, from, to]) => Math.min(Math.hypot(to[0] - from[0], to[1] - from[1]), width / 2))) / (width * height);
  const dots = picture.nodes.filter(({ id }) => isWanted(id)).map((node) => [node, at(node.id)]).filter(([, middle]) => !sideOf(middle));
  const selected = new Set(cy.nodes(":selected").map((node) => node.id())), standsOut = ({ id, source, target }) => marks.has(id) || selected.has(source) || selected.has(target);
  for (const isLit of [false, true]) {
    pen.globalAlpha = isLit ? 1 : Math.max(Math.min(0.8, 0.16 / ink) * (isDim ? 0.25 : 1), 0.02), pen.lineWidth = isLit ? 2 : 1;
    for (const [edge, from, to] of lines.filter(([edge]) => standsOut(edge) === isLit)) {
      pen.strokeStyle = MARKS[marks.get(edge.id)] ?? edge.color;
      pen.beginPath(), pen.moveTo(...from), pen.lineTo(...to), pen.stroke();
    }
    pen.globalAlpha = isDim && !isLit ? 0.25 : 1, pen.lineWidth = dot > 5 ? 1 : 0.6, pen.strokeStyle = "#60646c";
    for (const [node, [x, y]] of dots.filter(([{ id }]) => marks.has(id) === isLit)) {
      const size = isLit ? Math.max(dot, 6) : dot;
      pen.fillStyle = MARKS[marks.get(node.id)] ?? node.color;
      pen.beginPath(), pen.roundRect(x - size / 2, y - size / 2, size, size, size / (node.shape === "box" ? 4 : 2)), pen.fill(), pen.stroke();
    }
  }
}

function bounds(items) {
  if (!picture.hasDots) return cy.collection(items.flatMap((data) => cy.$id(data.id).toArray())).boundingBox({ includeOverlays: false });
  const places = items.flatMap(endIds).map((id) => picture.places.get(id)).filter(Boolean);
  const [x1, x2, y1, y2] = [["x", -1], ["x", 1], ["y", -1], ["y", 1]].map(([axis, sign]) => sign * most([-Infinity, ...places.map((place) => sign * place[axis] + DOT)]));
  return { x1, x2, y1, y2 };
}

function framing({ x1, x2, y1, y2 }, [width, height], closest, margin) {
  const room = (length) => Math.max(length - 2 * margin, length / 2), zoom = Math.min(room(width) / (x2 - x1), room(height) / (y2 - y1), closest);
  return { zoom, pan: { x: (width - zoom * (x1 + x2)) / 2, y: (height - zoom * (y1 + y2)) / 2 } };
}

function fit(items = [...picture.nodes, ...picture.edges], closest = 1.4, margin = 35) {
  cy.resize();
  const box = bounds(items);
  if (box.x2 > box.x1) cy.viewport(framing(box, [cy.width(), cy.height()], closest, margin));
  if (picture.hasDots) present();
}

function isInSight(items) {
  const seen = cy.extent(), box = bounds(items);
  return !items.length || (box.x1 >= seen.x1 && box.x2 <= seen.x2 && box.y1 >= seen.y1 && box.y2 <= seen.y2);
}

// A graph that can be taken in at a glance stays still.
function zoomTo(items) {
  const whole = items.flatMap((data) => [data, ...endIds(data).map((id) => picture.items.get(id))]);
  if (picture.nodes.length > MOST_AT_A_GLANCE) fit(whole, picture.hasDots ? 2 : 1.1, 90);
  else if (!isInSight(whole)) fit();
}

function select(id) {
  cy.$(":selected").unselect();
  if (picture.hasDots) present([id]);
  return cy.$id(id).select();
}

async function asPNG() {
  if (!picture.hasDots) return cy.png({ output: "blob", full: true, bg: "white", maxWidth: 3000, maxHeight: 3000 });
  const size = [3000, 2000], canvas = new OffscreenCanvas(...size), pen = canvas.getContext("2d"), { zoom, pan } = framing(bounds(picture.nodes), size, 2, 40);
  pen.fillStyle = "white", pen.fillRect(0, 0, ...size);
  paint(pen, size, zoom, pan, () => true);
  return canvas.convertToBlob();
}

let nextFrame = 0;
function repaint() {
  cancelAnimationFrame(nextFrame);
  nextFrame = requestAnimationFrame(paintBackdrop);
}

cy.on("viewport resize select unselect", () => picture.hasDots && repaint());
cy.on("viewport resize", after(200, () => picture.hasDots && present()));
cy.on("drag", "node", ({ target }) => (notePlaces(target.union(target.descendants())), repaint()));
cy.on("dragfree", () => picture.hasDots || avoidNodes(cy));

// A click on a painted dot counts as one on its node.
cy.on("tap", ({ target, position, originalEvent }) => {
  if (target !== cy || !picture.hasDots || !picture.nodes.length) return;
  const distance = ({ id }) => (({ x, y }) => Math.hypot(x - position.x, y - position.y) * cy.zoom())(picture.places.get(id));
  const node = best(picture.nodes, (node) => -distance(node));
  if (distance(node) < dotOnScreen(cy.zoom()) / 2 + 4) setTimeout(() => (originalEvent?.shiftKey ? (present([node.id]), cy.$id(node.id).select()) : select(node.id)).emit("tap"));
});
