// Drawing a rule. The page holds the drawing; the shell makes its text, checks it, and finds its matches.
"use strict";

const FATES = { kept: ["#fff9c4", "#1c2024"], deleted: ["#ffb8b8", "#e5484d"], created: ["#b4ecc0", "#18a04b"], negative: ["#ffffff", "#8c1d22"] };
const GP_MARKS = { "": "#ffffff", red: "#ffb8b8", green: "#b4ecc0", blue: "#b5d4ff", grey: "#dcdde2", any: "#f6d5f0" };
const GP_LINES = { red: "#e5484d", green: "#2fa84f", blue: "#3b6fe0", grey: "#8b8d98", any: "#da70d6" };
const LISTED_MATCHES = 50;

// `opened` is what the shell said of the rule's text. `past` and `future` hold drawings as JSON.
let opened = null, drawing = null, draft = {}, chosenMatch = null, layer = "", past = [], future = [], drafts = 0, wishNumber = 0;
const spots = new Map(); // by id, the same on both sides

const isGP = () => state.editor?.is_gp;
const partOf = (id) => drawing.parts.find((part) => part.id === id);
const negativeOf = (id) => drawing.negatives.find((negative) => negative.id === id);
const isOnSide = (part, isRight) => (isRight ? ["kept", "created"].includes(part.fate) : part.fate !== "created");
const endsOf = (edge) => [edge.source, edge.target].filter(Boolean).map(partOf);
const isDirty = () => Boolean(drawing) && (!opened.text || JSON.stringify(drawing) !== JSON.stringify(opened.drawing));
const unused = (stem, taken) => stem + range(taken.length + 1).map((i) => i + 1).find((number) => !taken.includes(stem + number));
const words = () => JSON.stringify(drawing).match(/\w+/g);

const sides = ["left", "right"].map((id, isRight) => {
  const extras = [rule("node[?outline]", { "border-width": 2.5, "border-style": "data(outline)" }), rule("node[?isLoose]", { width: 6, height: 6 }), rule("edge[?bothTips]", { "source-arrow-shape": "triangle", "source-arrow-color": "data(color)" })];
  const canvas = cytoscape({ container: byId(id), maxZoom: 2, style: [...BOX_SHEET, ...extras] });
  const commands = sketchable(canvas, {
    isOn: () => Boolean(drawing),
    addNode: (place) => add(isRight, {}, place),
    connect: (source, target) => connect(isRight, partOf(source.id()), partOf(target.id())),
    remove: (elements) => alter(() => elements.forEach((element) => partOf(element.id()) && remove(partOf(element.id()), isRight))),
    relabel: () => focusField(byId("part").querySelector(isGP() ? "[aria-label^=label]" : "input")),
    undo: () => travel(past, future),
    redo: () => travel(future, past),
  });
  canvas.on("drag", "node", ({ target }) => (spots.set(target.id(), { ...target.position() }), sides[1 - isRight].$id(target.id()).position({ ...target.position() })));
  canvas.on("dragfree", () => sides.forEach((side) => avoidNodes(side)));
  canvas.on("viewport", () => sides[1 - isRight].zoom() === canvas.zoom() && JSON.stringify(sides[1 - isRight].pan()) === JSON.stringify(canvas.pan()) || sides[1 - isRight].viewport({ zoom: canvas.zoom(), pan: { ...canvas.pan() } }));
  canvas.on("select", () => sides[1 - isRight].$(":selected").unselect());
  canvas.on("select unselect", after(0, showPart));
  byId(`${id}-node`).onclick = () => drawing && commands.addNode();
  byId(`${id}-edge`).onclick = () => drawing && commands.connect();
  return canvas;
});

function alter(action, keepsForms = false) {
  past.push(JSON.stringify(drawing)), (future = []);
  action();
  showRule(keepsForms);
}

function travel(from, to) {
  if (!from.length) return;
  to.push(JSON.stringify(drawing)), (drawing = JSON.parse(from.pop()));
  showRule();
}

// What is drawn on the left is kept until it is deleted on the right.
function add(isRight, given, place) {
  const name = unused(given.is_edge ? "e" : "n", words()), type = isGP() ? "" : byId(given.is_edge ? "edge-type" : "node-type").value;
  const label = !isGP() ? "" : isRight ? "empty" : unused("x", words()), way = (given.is_edge && state.editor.types.find((one) => one.name === type)?.kind) || "directed";
  const part = { id: unused("p", drawing.parts.map(({ id }) => id)), name, fate: isRight ? "created" : layer || "kept", source: "", target: "", way, type, new_type: "", new_name: "", label, new_label: label, is_anonymous: Boolean(given.is_edge), ...given };
  if (place) spots.set(part.id, { ...place });
  alter(() => drawing.parts.push(part));
  sides[isRight].$(":selected").unselect();
  const box = sides[isRight].$id(part.id).select().boundingBox(), seen = sides[isRight].extent();
  if (box.x1 < seen.x1 || box.x2 > seen.x2 || box.y1 < seen.y1 || box.y2 > seen.y2) fitSides();
}

function connect(isRight, source, target) {
  if (!source || !target) return;
  const negatives = [...new Set([source.fate, target.fate].filter(negativeOf))];
  if (negatives.length > 1) return tell("An edge cannot join two negatives.", true);
  const fate = isRight ? "created" : negatives[0] ?? (layer || ([source.fate, target.fate].includes("deleted") ? "deleted" : "kept"));
  add(isRight, { is_edge: true, source: source.id, target: target.id, fate });
}

function remove(part, isRight) {
  if (isRight && part.fate !== "created") return setFate(part, "deleted");
  if (part.is_parameter) return tell(`'${part.name}' is a parameter; take it out of the parameters first.`, true);
  drawing.parts = drawing.parts.filter((other) => ![other.id, other.source, other.target].includes(part.id));
}

// An edge shares the fate of its ends wherever it could not outlast them.
function setFate(part, fate) {
  part.fate = fate;
  if (fate !== "kept" && !isGP()) part.new_type = part.new_name = "";
  for (const end of endsOf(part)) if (fate === "kept" ? end.fate !== "kept" : negativeOf(end.fate) && end.fate !== fate) end.fate = negativeOf(fate) ? fate : "kept";
  for (const edge of fate === "kept" ? [] : drawing.parts.filter((other) => [other.source, other.target].includes(part.id))) {
    if (edge.fate === "created") remove(edge, true);
    else if (edge.fate === "kept" || negativeOf(fate)) setFate(edge, fate);
  }
}

function looksOf(part, isRight) {
  const fate = negativeOf(part.fate) ? "negative" : part.fate, [fill, line] = FATES[fate], isRetyped = isRight && !isGP() && part.new_type;
  const mark = isRight ? part.new_type : part.type, label = isRight ? part.new_label : part.label;
  const name = (isRetyped && part.new_name) || (part.is_anonymous ? "" : part.name), not = fate === "negative" ? `not${drawing.negatives.length > 1 ? `(${drawing.negatives.indexOf(negativeOf(part.fate)) + 1})` : ""} ` : "";
  const caption = isGP() ? [part.is_edge ? "" : part.name, label === "empty" ? "" : label].filter(Boolean).join(": ") : `${not}${name}${isRetyped || part.type ? `:${isRetyped || part.type}` : ""}`;
  if (!part.is_edge) {
    const shape = !isGP() || (isRight ? part.will_be_root : part.is_root) ? "box" : "ellipse", outline = fate === "negative" ? "dashed" : fate === "kept" ? "" : "solid";
    return dressed({ id: part.id, shape, outline, color: isGP() ? GP_MARKS[mark] ?? "white" : isRetyped ? "#dcc2f5" : fill, bordercolor: line, textcolor: "#1c2024" }, caption);
  }
  const color = isGP() ? GP_LINES[mark] ?? "#1c2024" : isRetyped ? MARKS.retyped : line, ends = { source: part.source || `${part.id} source`, target: part.target || `${part.id} target` };
  const linestyle = fate === "negative" || mark === "dashed" ? "dashed" : "continuous", sign = isGP() ? { deleted: "− ", created: "+ " }[fate] ?? "" : "";
  return dressed({ id: part.id, ...ends, color, textcolor: line, thickness: 1, linestyle, directed: ["directed", "either"].includes(part.way), bothTips: part.way === "either" }, (sign + caption).trim());
}

function elementsOf(isRight) {
  const parts = drawing.parts.filter((part) => [part, ...endsOf(part)].every((one) => isOnSide(one, isRight))).map((part) => looksOf(part, isRight));
  const loose = parts.flatMap((data) => [data.source, data.target]).filter((id) => id && !partOf(id));
  return [...loose.map((id) => dressed({ id, isLoose: true, shape: "ellipse", color: "#8b8d98", bordercolor: "#8b8d98", textcolor: "black" }, "")), ...parts];
}

// Both sides are laid out as one graph, so that what is kept stands at the same place.
// A rule that refines its pattern into many more edges is laid out by its right side alone.
function placeParts() {
  const all = [...new Map([...elementsOf(true), ...elementsOf(false)].map((data) => [data.id, data])).values()];
  const nodes = all.filter((data) => !data.source), ids = nodes.map(({ id }) => id), edges = (side) => side.filter((data) => data.source);
  const refines = drawing.parts.every((part) => part.is_edge || isOnSide(part, true)) && edges(elementsOf(true)).length > 2 * edges(elementsOf(false)).length;
  const links = edges(refines ? elementsOf(true) : all).map((data) => [ids.indexOf(data.source), ids.indexOf(data.target)]);
  if (nodes.length) layOut(nodes.map(({ w, h }) => [w, h]), links, "organic", 85, 1.5).forEach(([x, y], i) => spots.set(ids[i], { x, y }));
}

function fitSides() {
  const all = [...spots.values()], [x1, x2, y1, y2] = [["x", -1], ["x", 1], ["y", -1], ["y", 1]].map(([axis, sign]) => (all.length ? sign * most(all.map((place) => sign * place[axis])) : 0));
  sides.forEach((side) => side.resize());
  sides[0].viewport(framing({ x1: x1 - 60, x2: x2 + 60, y1: y1 - 40, y2: y2 + 30 }, [sides[0].width(), sides[0].height()], 1.1, 5));
}

function showRule(keepsForms) {
  sides.forEach((side, isRight) => {
    const selected = side.$(":selected").map((element) => element.id());
    side.elements().remove();
    side.add((drawing ? elementsOf(isRight) : []).map((data) => ({ data, position: { ...spots.get(data.id) }, selected: selected.includes(data.id) })));
    avoidNodes(side);
  });
  if (drawing && !negativeOf(layer)) layer = "";
  fill(byId("layer"), [["Draw the pattern", ""], ...(drawing?.negatives ?? []).map(({ id }, i) => [`Draw negative ${i + 1}`, id])], layer).hidden = !drawing?.negatives.length;
  byId("add-negative").hidden = isGP();
  byId("rule").classList.toggle("undrawn", !drawing);
  if (!keepsForms) showTexts(), showPart();
  byId("save-rule").disabled = !isDirty();
  askForDraft();
}

function showTexts() {
  const box = (title, owner, key, placeholder) => {
    const input = make("textarea", "", "", { value: (owner[key] ?? "").trimEnd(), placeholder, rows: 2, spellcheck: false, oninput: () => alter(() => (owner[key] = input.value), true) });
    input.setAttribute("aria-label", title);
    return make("label", [make("span", title), input], "field");
  };
  const negative = drawing && negativeOf(layer), place = negative ? ` of negative ${drawing.negatives.indexOf(negative) + 1}` : "";
  byId("texts").replaceChildren(...(!drawing ? [] : isGP()
    ? [box("Variables", drawing, "signature", "n: int; s: string"), box("Conditions", drawing, "conditions", "n > 0"), tick("all_matches", drawing.all_matches, (isOn) => alter(() => (drawing.all_matches = isOn)))]
    : [box(`Conditions${place}`, negative ?? drawing, "conditions", "a.size > 3"), box("Assignments", drawing, "assignments", "a.size = 0"), box(`Constraints${place}`, negative ?? drawing, "constraints", "hom(a, b)"),
       box("Parameters", drawing, "signature", "(var n: int)"), box("At the end", drawing, "ending", "return (a)")]));
  byId("rule-name").value = drawing?.name ?? opened.rule;
}

function rename(part, key, name) {
  const old = part[key], mention = new RegExp(`("[^"]*")|(?<![\\w.:])${old.replace(/\W/g, "\\$&")}(?!\\w)`, "g");
  for (const owner of name && old && !isGP() ? [drawing, ...drawing.negatives] : []) {
    for (const text of ["conditions", "constraints", "assignments", "ending", "signature"].filter((text) => owner[text])) owner[text] = owner[text].replace(mention, (_, quoted) => quoted ?? name);
  }
  if (key === "name") part.is_anonymous = !name && !isGP();
  if (name || key !== "name") part[key] = name;
}

function showPart() {
  const isRight = Number(sides[1].$(":selected").nonempty()), selection = sides[isRight].$(":selected"), part = drawing && selection.length === 1 && partOf(selection.id());
  if (!part) return list("part", "", []);
  const frame = sides[isRight].container().parentElement, set = (key) => (value) => alter(() => (part[key] = value), true);
  const pick = (title, options, key, action = set(key)) => field(title, choice(options.some((option) => [option].flat().at(-1) === part[key]) ? options : [...options, [part[key] || "any", part[key]]], part[key], action), frame);
  const name = (title, key) => field(title, textInput(key === "name" && part.is_anonymous && !isGP() ? "" : part[key], (text) => (alter(() => rename(part, key, text.trim()), true), showTexts())), frame);
  const fates = [["keeps it", "kept"], ["deletes it", "deleted"], ...(part.is_parameter ? [] : drawing.negatives.map(({ id }, i) => [`forbids it, in negative ${i + 1}`, id]))];
  const rows = [name("name", "name"), ...(part.fate === "created" ? [] : [pick("the rule", fates, "fate", (fate) => alter(() => setFate(part, fate)))])];
  if (isGP()) {
    const [label, mark, root] = isRight ? ["new_label", "new_type", "will_be_root"] : ["label", "type", "is_root"];
    const both = (key, other) => (value) => alter(() => ((part[other] = !isRight && part[other] === part[key] ? value : part[other]), (part[key] = value)), true);
    const input = textInput(part[label], () => {});
    input.oninput = () => both(label, "new_label")(input.value);
    rows.push(field("label", input, frame), pick("mark", [["none", ""], "red", "green", "blue", "grey", ...(part.is_edge ? ["dashed"] : []), "any"], mark, both(mark, "new_type")));
    rows.push(part.is_edge ? tick("either direction", part.way === "either", (isOn) => set("way")(isOn ? "either" : "directed")) : tick("root", part[root], both(root, "will_be_root")));
  } else if (isRight && part.fate === "kept") {
    rows.push(pick("new type", [["the same", ""], ...typeNames(!part.is_edge)], "new_type", (type) => alter(() => ((part.new_type = type), (part.new_name = type && (part.new_name || unused(part.name, words())))))));
    if (part.new_type) rows.push(name("new name", "new_name"));
  } else if (!part.is_parameter) {
    const wayOf = (type) => ({ directed: part.way === "either" ? "either" : "directed", undirected: "undirected", arbitrary: "any" })[state.editor.types.find(({ name }) => name === type)?.kind] ?? part.way;
    rows.push(pick("type", typeNames(!part.is_edge, !isRight), "type", (type) => alter(() => Object.assign(part, { type, way: wayOf(type) }))));
    if (part.is_edge && !isRight && ["directed", "either"].includes(part.way)) rows.push(tick("either direction", part.way === "either", (isOn) => set("way")(isOn ? "either" : "directed")));
  }
  if (part.is_edge) rows.push(button("Reverse", () => alter(() => ([part.source, part.target] = [part.target, part.source]))));
  list("part", `${part.is_edge ? "Edge" : "Node"} of the rule`, [...rows, button("Delete", () => alter(() => remove(part, isRight)))]);
}

const askForDraft = after(150, async () => {
  const number = ++drafts, answer = opened && (await ask("draft", { handle: opened.handle, rule: opened.rule, drawing }));
  if (number !== drafts || !opened) return;
  draft = { text: draft.text ?? opened.text, errors: answer.error ? [[0, answer.error]] : [], matches: [], ...answer };
  chosenMatch = draft.matches.find((match) => JSON.stringify(match) === JSON.stringify(chosenMatch)) ?? null;
  const errorsAt = (line) => draft.errors.filter(([at]) => at === line).map(([, message]) => make("div", message, "error"));
  const obstacle = opened.obstacle ? [make("div", `This rule cannot be drawn, since ${opened.obstacle}. It is shown as it is, and never written.`, "hint")] : [];
  byId("rule-text").replaceChildren(...obstacle, ...errorsAt(0), ...draft.text.split("\n").flatMap((line, i) => [make("div", line || " "), ...errorsAt(i + 1)]));
  showMatches();
});

function showMatches() {
  const captions = new Map(state.elements.map((data) => [data.name, data]));
  const row = (match) => button(match.filter(([role, name]) => role || !("source" in (captions.get(name) ?? {}))).map(([role, name]) => `${role || "_"} = ${name}`).join(", ") || match.map(([, name]) => name).join(", ") || "the empty match", () => choose(match), { className: match === chosenMatch ? "link chosen" : "link" });
  const apply = button(isDirty() ? "Save and apply here" : "Apply here", applyChosen, { id: "apply", disabled: !chosenMatch });
  const amount = draft.has_more ? `More than ${counted(draft.matches.length, "match")}` : counted(draft.matches?.length ?? 0, "match");
  list("matches", "Matches", !opened || draft.errors?.length ? [] : [make("div", amount, "amount"), apply, make("div", draft.matches.slice(0, LISTED_MATCHES).map(row), "rows")]);
  byId("matches").querySelector(".chosen")?.scrollIntoView({ block: "nearest" });
  ruleLights = opened && (() => {
    const ids = new Map(state.elements.map(({ name, id }) => [name, id])), chosen = chosenMatch ?? [];
    const marks = new Map([...(chosenMatch && picture.nodes.length > MOST_AT_A_GLANCE ? [] : draft.matches).flat().map(([, name]) => [ids.get(name), "matched"]), ...chosen.map(([, name]) => [ids.get(name), "chosen"])]);
    return { marks, roles: new Map(chosen.filter(([role]) => role).map(([role, name]) => [ids.get(name), `‹${role}›`])), dims: true, zooms: chosen.join() };
  });
  redraw();
}

function choose(match) {
  chosenMatch = match;
  if (state.partial) ask("focus", { elements: match.map(([, name]) => name) });
  showMatches();
}

async function applyChosen() {
  const match = chosenMatch;
  if (!isDirty() || (await saveRule())) change("apply", { rule: opened.rule, match });
}

function take(answer, rule) {
  opened = { ...answer, rule }, drawing = structuredClone(answer.drawing), draft = { matches: [] };
  byId("rule").hidden = false, byId("reread").hidden = true;
  byId("rule-file").textContent = answer.file ? `in ${answer.file}` : "has no file; 'save rules FILE' in the shell writes one";
}

const mayLeave = () => !(past.length && isDirty()) || confirm("The changes to this rule are not saved. Drop them?");

async function openRule(rule, example = []) {
  if (!mayLeave()) return;
  const answer = await ask("open", { rule, example });
  if (answer.error) return tell(answer.error, true);
  take(answer, rule || answer.drawing.name);
  past = [], future = [], layer = "", chosenMatch = null, spots.clear();
  sides.forEach((side) => side.elements().remove());
  cy.$(":selected").unselect();
  if (drawing) placeParts();
  showRule(), fitSides(), fit();
}

// The drawing stays as it is on the screen, and the file's text stands for it from now on.
async function saveRule() {
  const sent = structuredClone(drawing), answer = await change("save", { handle: opened.handle, drawing: sent });
  byId("reread").hidden = !answer.is_outdated;
  if (answer.error) return false;
  opened = { ...answer, drawing: sent };
  showRule(true);
  return true;
}

// After the file has changed, the drawing is kept if the rule's own text has not.
byId("reread").onclick = async () => {
  const answer = await ask("open", { rule: opened.rule, example: [] });
  if (answer.error || answer.text !== opened.text) return openRule(opened.rule);
  opened.handle = answer.handle, byId("reread").hidden = true;
  tell("The file is read again. The rule's own text had not changed, so your drawing is kept.");
  askForDraft();
};

function closeRule() {
  opened = drawing = chosenMatch = null, past = [], byId("rule").hidden = true;
  list("part", "", []), showMatches(), fit();
}

// A click on a lit element goes through the matches that it is in.
cy.on("tap", "node, edge", ({ target }) => {
  const matches = opened ? draft.matches.filter((match) => match.some(([, name]) => name === target.data("name"))) : [];
  if (matches.length) choose(matches[(matches.indexOf(chosenMatch) + 1) % matches.length]);
});

listeners.push(() => {
  const wish = state.editor?.wish;
  if (wish && wish.number !== wishNumber && wish.rule) openRule(wish.rule);
  else if (wish && opened && !state.busy && !state.stop) askForDraft();
  wishNumber = wish?.number ?? wishNumber;
});

byId("rules").onchange = ({ target }) => (openRule(target.value.trim()), (target.value = ""));
byId("example").onclick = () => openRule("", cy.$(":selected").map((element) => element.data("name")));
byId("rule-name").oninput = ({ target }) => drawing && alter(() => (drawing.name = target.value.trim()), true);
byId("layer").onchange = ({ target }) => ((layer = target.value), showTexts());
byId("add-negative").onclick = () => drawing && alter(() => drawing.negatives.push({ id: (layer = unused("negative", words())) }));
byId("save-rule").onclick = saveRule;
byId("close-rule").onclick = () => mayLeave() && closeRule();
window.onbeforeunload = (event) => void (past.length && isDirty() && event.preventDefault());
