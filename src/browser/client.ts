/** One start of the SDK, as the things that it captures see it. */

import { attempt } from "../core/attempt.ts";
import { timestamp } from "../core/clock.ts";
import { parentIn, type TraceContext } from "../core/context/context.ts";
import { generateTraceId } from "../core/context/ids.ts";
import { createSerializer, type Head } from "../core/serialize/serialize.ts";
import type { Fields } from "../core/context/span.ts";
import { VISIT_ID } from "../core/ingest_protocol.ts";
import { type PageState, pageState, printWarning } from "./page_state.ts";
import { createQueue, type Queue } from "./queue.ts";
import type { ReplayNote } from "./replay/tagged_events.ts";
import { createScopes, type Scopes } from "./scopes.ts";
import type { Settings } from "./settings.ts";
import { createTransport, type Transport } from "./transport.ts";

/** A URL's query value in any text. It stops short of a stack frame's line and column. */
const QUERY_VALUE = /(?<=[?&#][^\s?&#=]{1,64}=)[^\s&#]+?(?=(:\d+:\d+\)?)?([\s&#]|$))/;

export interface Client {
  settings: Settings;
  page: PageState;
  sessionId: string;
  scopes: Scopes;
  queue: Queue;
  transport: Transport;
  /** Aborted by `shutdown()`. */
  signal: AbortSignal;
  /** The redacted, bounded JSON of a record. */
  toLine(record: Fields): string;
  /** Queues a record. It never throws. */
  emit(record: Fields): void;
  /** Tells the replay, if there is one, what happened in a context. */
  note?(context: Partial<TraceContext> | undefined, note: ReplayNote): void;
  /** Prints under `debug`. */
  warn(message: string): void;
  /** Listens on the window, ahead of the page's own listeners, until shutdown. */
  listen<Type extends keyof WindowEventMap>(type: Type, listener: (event: WindowEventMap[Type]) => void): void;
  /** Replaces a method until shutdown. */
  patch<T extends object, Name extends keyof T>(target: T, name: Name, wrap: (original: T[Name]) => T[Name]): void;
}

/** The ids of a record that hangs under `context`. */
export function idsUnder(context: Partial<TraceContext> | undefined): Pick<Fields, "traceId" | "parentSpanId"> {
  return { traceId: context?.traceId, parentSpanId: parentIn(context) };
}

function visitId(storageKey: string): string {
  // Storage throws in a sandboxed frame, and where the visitor has turned it off.
  const stored = attempt(() => sessionStorage.getItem(storageKey)) ?? "";
  const id = pageState().sessionId ??= VISIT_ID.test(stored) ? stored : generateTraceId();
  attempt(() => sessionStorage.setItem(storageKey, id));
  return id;
}

export function createClient(settings: Settings, signal: AbortSignal): Client {
  const { serviceName: app, env, serviceVersion: version } = settings;
  const page = pageState();
  const sessionId = visitId(settings.replay.sessionStorageKey);
  const serialize = createSerializer({
    redact: { patterns: [QUERY_VALUE] },
    errorDetail: true,
    // A page adds no fields or rules of its own, so the long list of the record's names can stay out of the bundle.
    isOwnField: (name) => /^\w+$/.test(name),
  });

  function toLine(fields: Fields): string {
    const record: Fields = { timestamp: timestamp(), app, env, version, ...fields };
    record.traceId ??= generateTraceId();
    record.sessionId ??= sessionId;
    return serialize(record as unknown as Head, record);
  }

  function warn(message: string): void {
    if (settings.debug) printWarning(message);
  }

  const transport = createTransport(settings, sessionId, warn);
  const queue = createQueue(settings, transport, toLine);
  return {
    settings,
    page,
    sessionId,
    scopes: createScopes(),
    queue,
    transport,
    signal,
    toLine,
    emit: (record) => void attempt(() => signal.aborted || page.prepare?.(record) === false || queue.add(record)),
    warn,
    listen: (type, listener) =>
      addEventListener(type, (event) => void attempt(() => listener(event)), { capture: true, signal }),
    patch(target, name, wrap) {
      const original = target[name];
      const patched = attempt(() => target[name] = wrap(original));
      signal.addEventListener("abort", () => {
        // Under someone else's later patch this one has to stay, and only passes calls on.
        if (target[name] === patched) target[name] = original;
      });
    },
  };
}
