// Helpers that make and change the page's elements. Names and values only ever become text nodes, never markup.

const byId = (id) => document.getElementById(id);
const isSame = (one, other) => JSON.stringify(one) === JSON.stringify(other);

// Handlers are added as listeners, since a property such as `onkeydown` cancels the event if it returns false.
const on = (id, type, listener) => byId(id).addEventListener(type, listener);

// Gives a function that calls `action` once it has itself not been called for some time.
function debounced(milliseconds, action) {
  let timer;
  return () => {
    clearTimeout(timer);
    timer = setTimeout(action, milliseconds);
  };
}

function make(tag, text = "", className = "", properties = {}) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...[text].flat());
  if (className) element.className = className;
  return element;
}

function listening(element, type, listener) {
  element.addEventListener(type, listener);
  return element;
}

const button = (text, onclick, properties) => listening(make("button", text, "", properties), "click", onclick);

function checkbox(content, checked, onchange, className = "") {
  const input = make("input", "", "", { type: "checkbox", checked });
  return make("label", [listening(input, "change", () => onchange(input.checked)), ...[content].flat()], className);
}

function textInput(text, onchange) {
  const input = make("input", "", "", { defaultValue: text, spellcheck: false });
  return listening(input, "change", () => onchange(input.value, input));
}

function choice(options, value, onchange) {
  const input = fill(make("select"), options, value);
  return listening(input, "change", () => onchange(input.value, input));
}

// An option is a text, or a pair of a text and a value. A list that has not changed is left alone, as it may be open.
function fill(select, options, value = select.value) {
  if (JSON.stringify(options) !== select.dataset.options)
    select.replaceChildren(...options.map((option) => new Option(...[option].flat())));
  select.dataset.options = JSON.stringify(options);
  select.value = value;
  if (select.selectedIndex < 0) select.selectedIndex = 0;
  return select;
}

// Fills a section of the side bar, or empties it if there are no rows.
function list(id, heading, rows) {
  byId(id).replaceChildren(...(rows.length ? [make("h2", heading), ...rows] : []));
}
