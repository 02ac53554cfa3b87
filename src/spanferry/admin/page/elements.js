// Helpers that build and update elements.
// Everything is built from nodes and never parsed from markup, so text from a span stays text.

const byId = (id) => document.getElementById(id);

// element("b.large", "text", child): false and null children are left out.
function element(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag);
  if (classes.length) node.classList.add(...classes);
  node.append(...children.flat().filter((child) => child || child === 0));
  return node;
}

function svgElement(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

// Returns a cell, with a tooltip because it may be too narrow for its text.
const clipped = (selector, text) => Object.assign(element(selector, text ?? "–"), { title: text ?? "" });

const pill = (tone, text) => clipped(`span.pill.${tone}`, text);

// Returns a sentence in which environment variables, such as OTEL_SERVICE_NAME=shop, are shown as code.
function withVariablesMarked(text) {
  const parts = text.split(/\b([A-Z]+_[A-Z_]+(?:=\w+)?)/);
  return element("span", parts.map((part, index) => (index % 2 ? element("code.variable", part) : part)));
}

// Replaces only what changed, so that selections and animations survive a refresh.
function update(parent, ...children) {
  const fresh = children.flat().filter(Boolean).map((child) => (child.nodeType ? child : new Text(child)));
  while (parent.childNodes.length > fresh.length) parent.lastChild.remove();
  fresh.forEach((node, index) => {
    const old = parent.childNodes[index];
    if (!old) parent.append(node);
    else if (old.cloneNode().isEqualNode(node.cloneNode())) update(old, [...node.childNodes]);
    else old.replaceWith(node);
  });
}
