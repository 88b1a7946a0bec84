/**
 * Takes what is private out of an rrweb event, before it is kept anywhere.
 *
 * rrweb's own masking misses hidden fields, a cleared field's default value, attributes, URLs, and changes inside a
 * shadow root or frame under a masked element. So every value is judged here, against the node that it came from.
 */

import { isSecretKey } from "../../core/serialize/secret_keys.ts";
import { FULL_SNAPSHOT, INCREMENTAL_SNAPSHOT, META, type ReplayEvent } from "../../core/replay_format.ts";
import { BLOCKED, INPUT, MASKED, type Privacy, PUBLIC } from "./privacy.ts";
import { maskText, scrubCss, scrubText, scrubUrl } from "./scrub_text.ts";

/** rrweb's sources of incremental events. */
const MUTATION = 0;
const INPUT_CHANGE = 5;
const STYLE_SOURCES = [8, 13, 15];

/** The same for any value, so that not even a password's length is told. */
const MASK = "********";
const URL_ATTRIBUTE = /^(href|xlink:href|src|rr_src|action|formaction|poster|data|cite|background)$/;
const CSS_ATTRIBUTE = /^(style|_cssText)$/;
/** Markup, code and Angular's copy of each binding, which a replay does not need and which can hold anything. */
const NEVER_RECORDED = /^(srcdoc|nonce|ping|on[a-z]+|ng-reflect-.*)$/;
/** The start of an object or a list of them. Frameworks keep a page's data so, also what is masked or never shown. */
const SERIALIZED_DATA = /^\s*(\{|\[\s*["{[])/;
/** A link to code, or to a file that the page made, such as a list of recovery codes. */
const LINK_WITH_CONTENT = /^\s*(data|javascript):/i;
/** What a masked field keeps beside its layout. Any other attribute may mirror its value. */
const FIELD_ATTRIBUTE = /^(placeholder|label|min|max|step|aria-(?!value).*)$/;
/** All that a masked element keeps of its attributes: how it looks, not what it says. */
const LAYOUT_ATTRIBUTE =
  /^(class|id|type|name|for|role|rel|width|height|size|rows|cols|colspan|rowspan|dir|slot|hidden|disabled|readonly|checked|open|multiple|contenteditable|viewBox|d|fill|stroke.*|rr_(?!src).*)$/;
const LAYOUT_META = /^(viewport|color-scheme)$/;

type Attributes = Record<string, unknown>;

interface SerializedNode {
  id: number;
  attributes?: Attributes;
  textContent?: string;
  childNodes?: SerializedNode[];
}

interface Mutation {
  adds: { parentId: number; node: SerializedNode }[];
  texts: { id: number; value: string | null }[];
  attributes: { id: number; attributes: Attributes }[];
}

/** Applies `scrub` to every string in plain data. */
function scrubStrings(value: unknown, scrub: (text: string) => string): unknown {
  if (typeof value === "string") return scrub(value);
  if (Object(value) !== value) return value;
  if (Array.isArray(value)) return value.map((item) => scrubStrings(item, scrub));
  return Object.fromEntries(Object.entries(value as object).map(([key, item]) => [key, scrubStrings(item, scrub)]));
}

/** A custom element may be a field, whose own `<input>` is in its shadow root. */
function isCustomValue(element: Element | null, name: string): boolean {
  return name.includes("value") && !!element?.localName.includes("-");
}

/** The value to record, or `undefined` for none. */
function scrubAttribute(element: Element | null, level: number, name: string, value: unknown): unknown {
  // A changed style is an object of the properties that differ.
  if (CSS_ATTRIBUTE.test(name)) return scrubStrings(value, scrubCss);
  if (NEVER_RECORDED.test(name) || name === "selected" && level > PUBLIC) return undefined;
  if (typeof value !== "string" || !value) return value;
  if (LAYOUT_ATTRIBUTE.test(name)) return scrubText(value);
  if (level >= MASKED) return /^(value|placeholder)$/.test(name) ? MASK : undefined;
  if (level === INPUT && !FIELD_ATTRIBUTE.test(name)) return MASK;
  if (isSecretKey(name) || isCustomValue(element, name) || SERIALIZED_DATA.test(value)) return MASK;
  if (element?.localName === "a" && LINK_WITH_CONTENT.test(value)) return "#";
  if (name === "content" && !LAYOUT_META.test(element?.getAttribute("name") ?? "")) return undefined;
  return URL_ATTRIBUTE.test(name) ? scrubUrl(value) : scrubText(value);
}

function scrubAttributes(element: Element | null, level: number, attributes: Attributes): void {
  for (const [name, value] of Object.entries(attributes)) {
    const scrubbed = scrubAttribute(element, level, name, value);
    if (scrubbed === undefined) delete attributes[name];
    else attributes[name] = scrubbed;
  }
}

function scrubContent(node: Node | null, level: number, text: string): string {
  const parent = node?.parentElement?.localName;
  if (parent === "style") return scrubCss(text);
  // What these hold is markup or code, and is never shown.
  if (parent === "noscript" || parent === "iframe" || parent === "script") return "";
  // A select's options are the page's text. Which one was chosen is the visitor's input.
  return level === PUBLIC || level === INPUT && parent === "option" ? scrubText(text) : maskText(text);
}

/** Returns a function that scrubs an event in place. It must see each event at once, while the page still matches. */
export function createScrubber(privacy: Privacy, nodeOf: (id: number) => Node | null): (event: ReplayEvent) => void {
  /** What can't be traced to a node is taken to be private. */
  const levelOf = (node: Node | null): number => node ? privacy.of(node) : BLOCKED;

  /** Returns the level of the tree's root. */
  function scrubTree(serialized: SerializedNode, inherited?: number): number {
    const node = nodeOf(serialized.id);
    const { attributes, textContent, childNodes = [] } = serialized;
    let level = inherited;
    if (level === undefined || !node) level = levelOf(node);
    else if (attributes) level = privacy.ofChild(node as Element, level);

    if (attributes) scrubAttributes(node as Element, level, attributes);
    if (textContent) serialized.textContent = scrubContent(node, level, textContent);
    for (const child of childNodes) scrubTree(child, level);
    return level;
  }

  function scrubMutation({ adds, texts, attributes }: Mutation): void {
    // Added nodes come one by one, parents first. Remembering those spares each a walk to the root.
    const levels = new Map<number, number>();
    for (const { parentId, node } of adds) levels.set(node.id, scrubTree(node, levels.get(parentId)));
    for (const text of texts) {
      const node = nodeOf(text.id);
      text.value &&= scrubContent(node, levelOf(node), text.value);
    }
    for (const change of attributes) {
      const node = nodeOf(change.id);
      scrubAttributes(node as Element, levelOf(node), change.attributes);
    }
  }

  return (event) => {
    privacy.forgetLabels();
    const data = event.data as { href: string; node: SerializedNode; source: number; id: number; text: string };
    if (event.type === META) data.href = scrubUrl(data.href);
    if (event.type === FULL_SNAPSHOT) scrubTree(data.node);
    if (event.type !== INCREMENTAL_SNAPSHOT) return;

    if (data.source === MUTATION) scrubMutation(event.data as Mutation);
    if (data.source === INPUT_CHANGE) data.text &&= levelOf(nodeOf(data.id)) === PUBLIC ? scrubText(data.text) : MASK;
    if (STYLE_SOURCES.includes(data.source)) event.data = scrubStrings(data, scrubCss);
  };
}
