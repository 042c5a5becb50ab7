// Editing and running the graph. The page asks for typed operations; the picture changes when the shell's state does.

const graphFrame = byId("graph").parentElement;
let toSelect = null;
let inspected = ""; // This is the name, type and values of the element in the form, as JSON.

const namesOf = (elements) => elements.map((element) => element.data("name"));
const typeNames = (isNode, withAbstract) =>
  state.editor.types
    .filter(
      (type) =>
        (type.kind === "node") === isNode &&
        (withAbstract || !type.abstract) &&
        !(state.editor.is_gp && type.name === "UEdge"),
    )
    .map(({ name }) => name);

async function create(op, fields) {
  const { created } = await change(op, fields);
  if (!created) picture.nextPlace = null;
  selectSoon(created);
}

// The element is selected as soon as the shell's state has it.
function selectSoon(name) {
  toSelect = name;
  showSelection();
}

const graphCommands = makeEditable(cy, {
  isOn: () => Boolean(state.editor && !state.stop),
  addNode: (place) => {
    picture.nextPlace = { ...place };
    create("node", { type: byId("node-type").value });
  },
  connect: (source, target) =>
    create("edge", { type: byId("edge-type").value, source: source.data("name"), target: target.data("name") }),
  remove: (elements) => change("delete", { elements: namesOf(elements) }),
  relabel: async () => {
    await showSelection();
    focusField(byId("details").querySelector(".value") ?? byId("details").querySelector("input"));
  },
  undo: () => change("undo"),
  redo: () => change("redo"),
});

function focusField(input) {
  input?.focus();
  input?.select?.();
}

function showError(input, error = "") {
  input.setCustomValidity(error);
  input.nextSibling.textContent = error;
}

function valueField(element, { name, type, text, choices }) {
  const operation = (text) => ({ element, attribute: name, text });
  const set = async (text, input) => {
    const { error } = await ask("check", operation(text));
    showError(input, error ?? (await change("set", operation(text))).error);
  };
  const input = choices.length ? choice([...new Set([...choices, text])], text, set) : textInput(text, set);
  input.className = "value";
  input.addEventListener("input", async () => {
    const typed = input.value;
    const { error } = await ask("check", operation(typed));
    if (input.value === typed) showError(input, error);
  });
  return field(name, input, graphFrame, state.editor.is_gp ? "" : type);
}

// The form is left alone while it is being filled in.
async function showForm(element) {
  const name = element.data("name");
  const type = element.data("type");
  const wanted = JSON.stringify([name, type, element.data("details")]);
  const isInUse =
    byId("details").contains(document.activeElement) &&
    JSON.parse(inspected || "[]")
      .slice(0, 2)
      .join() === [name, type].join();
  if (wanted === inspected || isInUse) return;
  const { fields } = await ask("inspect", { element: name });
  if (!fields || !cy.$(":selected").same(element) || wanted === inspected) return;
  const rename = async (text, input) => {
    picture.nextPlace = element.isNode() ? { ...element.position() } : null;
    const { error } = await change("rename", { element: name, text });
    showError(input, error);
    if (error) picture.nextPlace = null;
    else selectSoon(text);
  };
  inspected = wanted;
  list("details", element.isNode() ? "Node" : "Edge", [
    field("name", textInput(name, rename), graphFrame),
    field(
      "type",
      choice(typeNames(element.isNode()), type, (type) => change("retype", { element: name, type })),
      graphFrame,
    ),
    ...fields.map((one) => valueField(name, one)),
  ]);
}

function showSelection() {
  if (toSelect && named(toSelect)) {
    select(named(toSelect).id);
    toSelect = null;
  }
  const selection = cy.$(":selected");
  byId("example").disabled = byId("delete").disabled = selection.empty();
  if (selection.length === 1) return showForm(selection);
  inspected = "";
  list(
    "details",
    "Selected",
    selection.empty()
      ? []
      : [make("div", `${counted(selection.nodes().length, "node")}, ${counted(selection.edges().length, "edge")}`)],
  );
}

async function run(op, fields) {
  byId("stop").hidden = false;
  const { results } = await change(op, fields);
  byId("stop").hidden = true;
  if (results?.length)
    list("results", "Results", [
      make("div", "Click one to take it as the next input.", "hint"),
      ...results.map((graph) => button(graph, () => change("select", { graph }), { className: "link" })),
    ]);
}

listeners.push(() => {
  const editor = state.editor;
  for (const id of ["tools", "message", "help"]) byId(id).hidden = !editor || Boolean(state.stop);
  if (!editor || state.stop) inspected = "";
  if (!editor) return;
  // A model's own types come first, since the built-in ones are seldom what is wanted.
  const ownFirst = (names) =>
    editor.is_gp
      ? names
      : [...names].sort((a, b) => ["Node", "Edge", "UEdge"].includes(a) - ["Node", "Edge", "UEdge"].includes(b));
  fill(byId("node-type"), ownFirst(typeNames(true)));
  fill(byId("edge-type"), ownFirst(typeNames(false)));
  fill(byId("graphs"), editor.graphs, state.title).hidden = editor.graphs.length < 2;
  fill(byId("rules"), [["Edit a rule…", ""], ...editor.rules, ["A new rule", " "]], "");
  byId("rule-names").replaceChildren(...editor.rules.map((name) => new Option(name)));
  byId("gp").hidden = !editor.has_main;
  Object.assign(byId("export"), { hidden: !editor.file, textContent: `Save to ${editor.file}` });
});

const runSequence = () =>
  run("run", { sequence: byId("to-run").value.trim() || (state.editor.has_main ? "Main" : "") });

on("add-node", "click", graphCommands.addNode);
on("connect", "click", graphCommands.connect);
on("delete", "click", graphCommands.remove);
for (const op of ["undo", "redo", "export"]) on(op, "click", () => change(op));
on("graphs", "change", ({ target }) => change("select", { graph: target.value }));
on("run", "click", runSequence);
on("to-run", "keydown", ({ key }) => key === "Enter" && runSequence());
on("run-gp", "click", () => run("gp", { mode: byId("gp-mode").value }));
on("stop", "click", () => ask("stop"));
