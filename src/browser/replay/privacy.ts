/** Decides, from the live page, how private a node is. */

import { isSecretKey } from "../../core/serialize/secret_keys.ts";
import { hasClass, OTHER_BLOCK_CLASSES, OTHER_MASK_CLASSES } from "../private_classes.ts";
import type { Settings } from "../settings.ts";

/** Rising: a node is at least as private as its parent. */
export const PUBLIC = 0;
/** A masked field, and whatever is inside a field that takes typing. */
export const INPUT = 1;
/** A field that is masked whatever the options say, or anything under the mask class. */
export const MASKED = 2;
/** Anything under the block class. */
export const BLOCKED = 3;

const FIELD = /^(input|textarea|select)$/;
/** An input whose value is its label. */
const BUTTON = /^(submit|button|reset)$/;
const SENSITIVE_TYPE = /^(password|email|tel|hidden|file)$/;
const SENSITIVE_WORDS =
  /pass|pwd|secret|token|csrf|xsrf|e.?mail|phone|mobile|card|cvv|cvc|iban|one.time|\b(tel|cc|ccn|csc|pan|pin|otp|ssn|key)\b/;
const DESCRIBING_ATTRIBUTES = ["name", "id", "autocomplete", "inputmode", "placeholder", "aria-label"];
/** An email address, or as many digits as a phone or card number has. */
const SENSITIVE_VALUE = /\S@\S|(\d[\s().-]{0,2}){9}/;
const MAX_REMEMBERED = 100;

type Field = HTMLInputElement;

export interface Privacy {
  /** The level of an element whose parent has the level `inherited`. */
  ofChild(element: Element, inherited: number): number;
  /** The level of any node, found by walking up from it. */
  of(node: Node | null): number;
  /** To be called whenever the page may have changed. */
  forgetLabels(): void;
}

/** A form's field hides the form's property of the same name. One named `parentNode` would make a walk up endless. */
function unhidden<Name extends keyof Element>(node: Node, name: Name): Element[Name] {
  return Reflect.get(Element.prototype, name, node);
}

/** The parent, also out of a shadow root or a frame. */
function parentOf(node: Node): Node | null | undefined {
  if (node.nodeType === Node.DOCUMENT_FRAGMENT_NODE) return (node as ShadowRoot).host;
  if (node.nodeType !== Node.DOCUMENT_NODE) return unhidden(node, "parentNode");
  return node === document ? null : (node as Document).defaultView?.frameElement;
}

/** The text of a tree's labels, by the id that they are for. */
function labelsIn(root: ParentNode): Map<string, string> {
  const labels = new Map<string, string>();
  for (const { htmlFor, textContent } of root.querySelectorAll("label")) {
    if (htmlFor) labels.set(htmlFor, `${labels.get(htmlFor) ?? ""} ${textContent}`);
  }
  return labels;
}

function isDescribedAsSensitive(field: Field, labels: unknown[]): boolean {
  const description = [...DESCRIBING_ATTRIBUTES.map((name) => field.getAttribute(name)), ...labels].join(" ");
  const words = description.replace(/([a-z])([A-Z])/g, "$1 $2").replace(/[_\d]/g, " ").toLowerCase();
  return SENSITIVE_WORDS.test(words) || isSecretKey(field.name ?? "");
}

export function createPrivacy({ blockClass, maskTextClass, maskAllInputs }: Settings["replay"]): Privacy {
  // "Show password" changes a field's type, or puts another field with the same name or value in its place.
  const sensitiveFields = new WeakSet<Element>();
  const passwordTraits = new Set<string>();
  // A field's own `labels` searches the whole page each time, which stalls one with many fields.
  const labelsByRoot = new Map<Node, Map<string, string>>();

  function labelsOf(field: Field): unknown[] {
    const root = field.getRootNode();
    if (field.id && !labelsByRoot.has(root)) labelsByRoot.set(root, labelsIn(root as ParentNode));
    return [field.closest("label")?.textContent, labelsByRoot.get(root)?.get(field.id)];
  }

  function isSensitive(field: Field): boolean {
    const { type, name, id, value = "" } = field;
    const traits = [name && `name ${name}`, id && `id ${id}`, value && `value ${value}`].filter(Boolean);
    if (type === "password" && !maskAllInputs) {
      for (const trait of traits) {
        passwordTraits.delete(trait);
        passwordTraits.add(trait);
      }
      for (const oldest of passwordTraits) if (passwordTraits.size > MAX_REMEMBERED) passwordTraits.delete(oldest);
    }
    // rrweb sets this attribute on a password field whose type changes.
    const isFound = sensitiveFields.has(field) || SENSITIVE_TYPE.test(type) ||
      field.hasAttribute("data-rr-is-password") || traits.some((trait) => passwordTraits.has(trait)) ||
      SENSITIVE_VALUE.test(value) || isDescribedAsSensitive(field, labelsOf(field));
    if (isFound) sensitiveFields.add(field);
    return isFound;
  }

  function ofChild(element: Element, inherited: number): number {
    const classList = unhidden(element, "classList");
    const localName = unhidden(element, "localName");
    if (inherited === BLOCKED || hasClass(classList, blockClass, OTHER_BLOCK_CLASSES)) return BLOCKED;
    if (hasClass(classList, maskTextClass, OTHER_MASK_CLASSES)) return MASKED;
    const isField = FIELD.test(localName) && !BUTTON.test((element as Field).type);
    // In design mode a body is editable without the attribute.
    const mayBeEditor = element.hasAttribute("contenteditable") || localName === "body";
    const isEditor = mayBeEditor && (element as HTMLElement).isContentEditable;
    if (!isField && !isEditor) return inherited;
    return isSensitive(element as Field) ? MASKED : Math.max(inherited, maskAllInputs ? INPUT : PUBLIC);
  }

  function of(node: Node | null | undefined): number {
    let level = PUBLIC;
    for (; node; node = parentOf(node)) {
      if (unhidden(node, "nodeType") === Node.ELEMENT_NODE) level = Math.max(level, ofChild(node as Element, PUBLIC));
    }
    return level;
  }

  return { ofChild, of, forgetLabels: () => labelsByRoot.clear() };
}
