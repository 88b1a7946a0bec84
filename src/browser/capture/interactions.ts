import type { TraceContext } from "../../core/context/context.ts";
import type { Attrs } from "../../core/records/records.ts";
import { closeSpan, openSpan } from "../../core/context/span.ts";
import type { Client } from "../client.ts";
import { hasClass, OTHER_BLOCK_CLASSES } from "../private_classes.ts";

/** How long after an interaction, or after one of its requests, new work still counts as caused by it. */
const LINGER_MS = 100;

/** Records something that the visitor did as a span, which lasts as long as the page's handlers run. */
export function recordInteraction(
  client: Client,
  parent: TraceContext | undefined,
  name: string,
  attrs: Attrs,
): TraceContext {
  const span = openSpan(parent);
  client.scopes.open(span.context, LINGER_MS);
  setTimeout(() => closeSpan(client, span, { kind: "span", name, status: "success", attrs }));
  return span.context;
}

/** Names an element as its author did, such as `button#buy`. Its text may be the visitor's data, so it is not used. */
function nameOf(element: Element): string {
  // As attributes, since a form's fields hide its properties of the same names.
  const [id, testId, name] = ["id", "data-testid", "name"].map((key) => element.getAttribute(key));
  const [className] = element.classList;
  return element.localName +
    (id ? `#${id}` : testId || name ? `[${testId || name}]` : className ? `.${className}` : "");
}

/** Tells an element from those of its name before it. Else a click on one would pass for trying another again. */
function numberOf(element: Element): string {
  const name = nameOf(element);
  const namesakes = [...document.getElementsByTagName(element.localName)].filter((other) => nameOf(other) === name);
  const index = namesakes.indexOf(element);
  return index > 0 ? `:nth(${index + 1})` : "";
}

function describeTarget(event: Event, { settings, page }: Client): string {
  const path = event.composedPath().filter((node) => node instanceof Element);
  const element = path.find((node) => node.matches("a,button,input,select,summary,label,[role=button]")) ?? path[0];
  const isBlocked = path.some((node) => hasClass(node.classList, settings.replay.blockClass, OTHER_BLOCK_CLASSES));
  if (isBlocked) return element.localName;
  return nameOf(element) + (page.numbersTargets ? numberOf(element) : "");
}

export function captureInteractions(client: Client): void {
  let click: TraceContext | undefined;
  const record = (event: Event, parent?: TraceContext): TraceContext => {
    const target = describeTarget(event, client);
    return recordInteraction(client, parent, `${event.type} ${target}`, { page: location.pathname });
  };

  client.listen("click", (event) => click = record(event));
  // A click on a submit button and the submit are one trace.
  client.listen("submit", (event) => record(event, client.scopes.current() === click ? click : undefined));
}
