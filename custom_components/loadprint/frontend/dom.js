/** A small virtual DOM. Strings only ever become text nodes, so a name can never be markup. */

/** @import { Child, VNode } from "./types.js" */

const SVG_TAGS = new Set(["svg", "path"]);

/** @type {WeakMap<Node, { key: string, props: Record<string, unknown> }>} */
const drawn = new WeakMap();

/**
 * Describes an element. The tag may carry classes, as in "div.card.wide".
 * @param {string} selector
 * @param {Record<string, unknown>} [props] attributes, `on…` handlers, `.properties`, and a `key` for lists
 * @param {Child[]} children
 * @returns {VNode}
 */
export function h(selector, props = {}, ...children) {
  const [tag = "div", ...classes] = selector.split(".");
  const names = [...classes, props.class].filter(Boolean).join(" ");
  return { tag, props: { ...props, class: names || null }, children };
}

/**
 * Makes an element's children match, keeping the nodes that it can, and with them focus and typed text.
 * @param {Element} parent
 * @param {Child} children
 */
export function render(parent, children) {
  const wanted = flatten(children, "");
  const existing = new Map();
  for (const node of [...parent.childNodes]) {
    const key = drawn.get(node)?.key;
    if (key !== undefined && wanted.has(key)) existing.set(key, node);
    else node.remove();
  }
  let next = parent.firstChild;
  for (const [key, child] of wanted) {
    const node = existing.get(key) ?? create(child);
    update(node, key, child);
    if (node === next) next = node.nextSibling;
    else parent.insertBefore(node, next);
  }
}

/**
 * Keys children by where they stand, left-out ones included, so that one that appears does not shift the rest.
 * @param {Child} child
 * @param {string} place
 * @param {Map<string, VNode | string>} found
 */
function flatten(child, place, found = new Map()) {
  if (Array.isArray(child)) {
    for (const [index, item] of child.entries()) flatten(item, `${place}.${index}`, found);
  } else if (typeof child === "string") {
    found.set(place, child);
  } else if (child) {
    found.set(`${child.tag} ${child.props.key ?? place}`, child);
  }
  return found;
}

/** @param {VNode | string} child */
function create(child) {
  if (typeof child === "string") return document.createTextNode(child);
  return SVG_TAGS.has(child.tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", child.tag)
    : document.createElement(child.tag);
}

/**
 * @param {Node} node
 * @param {string} key
 * @param {VNode | string} child
 */
function update(node, key, child) {
  const before = drawn.get(node)?.props ?? {};
  drawn.set(node, { key, props: typeof child === "string" ? {} : child.props });
  if (typeof child === "string") {
    if (node.nodeValue !== child) node.nodeValue = child;
    return;
  }
  const element = /** @type {Element} */ (node);
  render(element, child.children);
  for (const name of Object.keys({ ...before, ...child.props })) {
    const value = child.props[name];
    if (name === "key" || value === before[name]) continue;
    if (/^(on|\.)/.test(name)) Object.assign(element, { [name.replace(".", "")]: value ?? null });
    else if (value === undefined || value === null || value === false) element.removeAttribute(name);
    else element.setAttribute(name, value === true ? "" : String(value));
  }
}
