// @ts-check
/** Builds elements. A string is always a text node, so nothing that was logged can become markup. */

/** @typedef {Node | string | number | false | undefined} Child */

const COPIED_MS = 1500;

/** @param {Child[]} children */
function toNodes(children) {
  return children.filter((child) => child || child === 0).map((child) => child instanceof Node ? child : String(child));
}

/**
 * A function is a listener, and a name that starts with `--` is a CSS variable. Anything else is an attribute.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string | number | boolean | undefined | ((event: Event) => unknown)>} properties
 * @param {Child[]} children
 */
export function el(tag, properties, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (name.startsWith("--")) element.style.setProperty(name, String(value));
    else if (value !== undefined) element.setAttribute(name, String(value));
  }
  element.append(...toNodes(children));
  return element;
}

/** @param {string} id */
export function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/**
 * @param {ParentNode} parent
 * @param {string} selector
 */
export function all(parent, selector) {
  return /** @type {HTMLElement[]} */ ([...parent.querySelectorAll(selector)]);
}

/**
 * Replaces what an element holds. The focus goes back to what has the same `data-key`, so an update doesn't take it.
 * @param {HTMLElement} parent
 * @param {Child[]} children
 */
export function fill(parent, ...children) {
  const focused = document.activeElement;
  const key = focused instanceof HTMLElement && parent.contains(focused) && focused.dataset.key;
  parent.replaceChildren(...toNodes(children));
  if (key) all(parent, "[data-key]").find(({ dataset }) => dataset.key === key)?.focus({ preventScroll: true });
}

/**
 * @param {string} label
 * @param {() => string} text
 */
export function copyButton(label, text) {
  const button = el("button", { type: "button", class: "small", "data-key": label, click: copy }, label);
  async function copy() {
    button.textContent = await navigator.clipboard.writeText(text()).then(() => "Copied", () => "Can't copy");
    setTimeout(() => button.textContent = label, COPIED_MS);
  }
  return button;
}
