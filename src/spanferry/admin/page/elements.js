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

function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

// A cell that may be too narrow for its text.
const clipped = (selector, text) => Object.assign(element(selector, text ?? "–"), { title: text ?? "" });

const pill = (tone, text) => clipped(`span.pill.${tone}`, text);

// A sentence in which variables, such as OTEL_SERVICE_NAME=shop, stand out as things to type.
function prose(text) {
  const parts = text.split(/\b([A-Z]+_[A-Z_]+(?:=\w+)?)/);
  return element("span", parts.map((part, index) => (index % 2 ? element("code.typed", part) : part)));
}

// Replaces only what changed, so that a selection, and an animation, outlive a refresh.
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
