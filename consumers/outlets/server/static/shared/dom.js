// Builds and updates elements. Text only ever becomes text nodes, so no name can become markup.

export function h(spec, attributes = {}, ...children) {
  const [tag, ...classes] = spec.split(".");
  const element = document.createElement(tag || "div");
  const names = [...classes, attributes.class].filter(Boolean);
  if (names.length) element.className = names.join(" ");
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (name !== "class" && value != null && value !== false) element.setAttribute(name, value);
  }
  element.append(...present(children));
  return element;
}

// Makes `parent` hold `children` by changing what differs, so that hover, focus and clicks survive updates.
export function patch(parent, ...children) {
  const wanted = present(children).map((child) => (child instanceof Node ? child : new Text(child)));
  wanted.forEach((next, index) => {
    const current = parent.childNodes[index];
    if (!current) parent.append(next);
    else if (current.nodeName !== next.nodeName) current.replaceWith(next);
    else if (current.isEqualNode(next)) return;
    else if (current instanceof Text) current.data = next.data;
    else {
      for (const { name } of [...current.attributes])
        if (!next.hasAttribute(name)) current.removeAttribute(name);
      for (const { name, value } of next.attributes) current.setAttribute(name, value);
      patch(current, ...next.childNodes);
    }
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

const present = (children) => children.flat(Infinity).filter((child) => child != null && child !== false);

export const panel = (title, hint, tools, body) =>
  h("section.panel", {}, h(".heading", {}, h("h2", { title: hint }, title), tools), body);

export const tile = (label, value, note, tone) =>
  h(
    ".tile",
    {},
    h(".muted", {}, label),
    h(".value", { class: tone }, value),
    h(".muted", {}, note),
  );

export const empty = (text) => h("p.empty", {}, text);

export const table = (headings, rows) =>
  h(
    "table",
    {},
    h(
      "thead",
      {},
      h(
        "tr",
        {},
        headings.map((text) => (text instanceof Node ? text : h("th", {}, text))),
      ),
    ),
    h(
      "tbody",
      {},
      rows.map((row) =>
        h(
          "tr",
          {},
          row.map((cell) => (cell?.nodeName === "TD" ? cell : h("td", {}, cell))),
        ),
      ),
    ),
  );

export function setOptions(select, options, chosen) {
  patch(
    select,
    options.map(([value, label]) => h("option", { value }, label)),
  );
  if (select.value !== chosen) select.value = chosen;
}

export const rootStyle = getComputedStyle(document.documentElement);
export const colour = (name) => rootStyle.getPropertyValue(`--${name}`).trim();
export const rem = (count) => Math.round(count * parseFloat(rootStyle.fontSize));
