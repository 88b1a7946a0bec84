import { checkTypes } from "../core/check_option.ts";
import type { TraceContext } from "../core/context/context.ts";
import { areValidIds, generateSpanId, generateTraceId } from "../core/context/ids.ts";
import { formatTraceparent, parseTraceparent } from "../propagation/traceparent.ts";

/** The options of {@link createBrowserTraceContext}. */
export interface BrowserTraceContextOptions {
  /** The `traceparent` to start from. It wins over the meta tag. */
  initialTraceparent?: string | null;
  /** The name of the meta tag in which the server put its `traceparent`. By default `traceparent`. */
  metaName?: string;
}

/** Where in its trace a page is. */
export interface PageTraceContext extends TraceContext {
  /** The W3C flags as two hex digits. */
  traceFlags: string;
}

/** What the function of {@link BrowserTraceContext.withSpan} is given. */
export interface BrowserSpan extends PageTraceContext {
  /** The new span. `parentSpanId` equals it, since new work hangs under it. */
  spanId: string;
  /** The span's name. */
  name: string;
}

/** A page's place in a trace. */
export interface BrowserTraceContext {
  /** A copy of the current context. */
  getTraceContext(): PageTraceContext;
  /** The current context as a `traceparent` header. */
  getTraceparent(): string;
  /** Replaces the current context. One with invalid ids is ignored. */
  setTraceContext(context: TraceContext): void;
  /** Adopts a `traceparent`, and tells whether it was valid. */
  updateFromTraceparent(text: string | null | undefined): boolean;
  /** Runs `fn` under a new span. Afterwards the earlier parent is back, however such calls overlap. */
  withSpan<T>(name: string, fn: (span: BrowserSpan) => T): Promise<Awaited<T>>;
}

function contextFrom(traceparent: string | null | undefined): PageTraceContext | undefined {
  const parts = parseTraceparent(traceparent);
  return parts ? { traceId: parts.traceId, parentSpanId: parts.parentId, traceFlags: parts.traceFlags } : undefined;
}

/** Spelled out, since a Deno project that shares this module with its server may have no DOM types. */
interface MaybePage {
  document?: { querySelectorAll(selector: "meta"): Iterable<{ name: string; content: string }> };
}

/** The context that the server left in a meta tag. */
export function contextInMeta(name = "traceparent"): PageTraceContext | undefined {
  const tags = (globalThis as MaybePage).document?.querySelectorAll("meta") ?? [];
  return contextFrom([...tags].find((tag) => tag.name === name)?.content);
}

/**
 * Keeps a page's place in a trace. It starts from `initialTraceparent`, else the meta tag, else fresh ids.
 *
 * @example
 * ```ts
 * import { createBrowserTraceContext } from "@x/agent-telemetry/browser";
 *
 * const trace = createBrowserTraceContext();
 * await trace.withSpan("checkout", (span) => console.assert(trace.getTraceparent().includes(span.spanId)));
 * ```
 */
export function createBrowserTraceContext(options: BrowserTraceContextOptions = {}): BrowserTraceContext {
  checkTypes(options, "string", "metaName");
  const initial = contextFrom(options.initialTraceparent) ?? contextInMeta(options.metaName) ??
    { traceId: generateTraceId(), parentSpanId: generateSpanId(), traceFlags: "01" };
  // The page's frame, then one for each open span. A span removes only its own, so any order of ending is safe.
  const frames = [{ context: initial }];
  const top = () => frames[frames.length - 1];

  return {
    getTraceContext: () => ({ ...top().context }),
    getTraceparent() {
      const { traceId, parentSpanId, traceFlags } = top().context;
      return formatTraceparent(traceId, parentSpanId, traceFlags);
    },
    setTraceContext(context) {
      if (!areValidIds(context?.traceId, context?.parentSpanId)) return;
      const { traceId, parentSpanId, traceFlags = "" } = context;
      top().context = { traceId, parentSpanId, traceFlags: /^[\da-f]{2}$/.test(traceFlags) ? traceFlags : "01" };
    },
    updateFromTraceparent(text) {
      const context = contextFrom(text);
      if (context) top().context = context;
      return !!context;
    },
    async withSpan<T>(name: string, fn: (span: BrowserSpan) => T): Promise<Awaited<T>> {
      const spanId = generateSpanId();
      const frame = { context: { ...top().context, parentSpanId: spanId } };
      frames.push(frame);
      try {
        return await fn({ ...frame.context, spanId, name });
      } finally {
        frames.splice(frames.indexOf(frame), 1);
      }
    },
  };
}
