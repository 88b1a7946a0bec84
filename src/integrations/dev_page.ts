/** Starts the browser SDK in a page of a dev server. This file runs in the browser. */

import { hasPage, pageState } from "../browser/page_state.ts";
import type { BrowserSDKConfig } from "../browser/sdk_types.ts";
import { settingsFrom } from "../browser/settings.ts";
import { startSdk } from "../browser/start_sdk.ts";
import { attempt } from "../core/attempt.ts";
import { type Fields, openSpan } from "../core/context/span.ts";
import { describeError } from "../core/records/exception.ts";
import { mapPageFrames } from "../ingest/page_frames.ts";
import { parseTraceparent } from "../propagation/traceparent.ts";

/** A module's URL in a frame, and its query. A page's own URL is no module's, and its query is redacted as ever. */
const MODULE_QUERY = /(\.(?:[cm]?[jt]sx?|vue|svelte|astro|mdx?|html(?=\?html-proxy))\?)([^\s?]+?)(?=:\d+:\d+\)?$)/gm;
/** Whoever has just tried the page asks for the findings at once. */
const FLUSH_INTERVAL_MS = 250;
const FRAME_ON_DISK = /^ +at (.* \()?(file:|\/|[A-Z]:)/m;
/** These would measure the compiler, the dev server's modules, or the time until an edit repaints the page. */
const LOAD_VITAL = /^web_vital_(?:ttfb|fcp|lcp)_ms$/;
const TOOL_CHATTER = /^\[vite\] |^Download the React DevTools/;

/** The position of the latest uncaught error, of which the SDK records the file without its query. */
let uncaughtIn = "";
let isShowingErrorPage = false;
/** Errors that were recorded as a framework caught them, and that it may go on to print. */
const caught = new WeakSet<object>();

/** A module's query tells the dev server which version of it ran. Encoded, it is not taken for a visitor's data. */
function keepQueries(stack: string): string {
  return stack.replace(MODULE_QUERY, (_match, before, query) => before + encodeURIComponent(query));
}

/** React Router's default error page prints the server's error again, or its answer of 404, and React warns of that page. */
function isFromErrorPage({ message, exception, attrs }: Fields): boolean {
  const [printed] = Object(attrs).args ?? [];
  const isAnswer = printed?.status < 500 && "internal" in printed && "statusText" in printed;
  const stack = String(Object(exception).stack);
  const isServersError = FRAME_ON_DISK.test(stack) && !/https?:\/\/\S+:\d+:\d+/.test(stack);
  isShowingErrorPage ||= isAnswer || isServersError;
  return isAnswer || isServersError || isShowingErrorPage && String(message).startsWith("Encountered a script tag");
}

/** The dev server's own messages, and the hundreds of modules that it serves. One that is missing is the app's fault. */
function isNoise(record: Fields): boolean {
  const { kind, name, message, error, attrs } = record;
  const { mechanism, type } = Object(attrs);
  if (kind === "log") return mechanism === "console" && (TOOL_CHATTER.test(String(message)) || isFromErrorPage(record));
  if (kind === "metric") return LOAD_VITAL.test(String(name));
  const isModule = type === "script" || /\/(@fs|@id|node_modules)\//.test(String(name));
  return isModule && String(name).startsWith("resource /") && error !== "HTTP 404";
}

function prepare(record: Fields): boolean {
  const attrs = Object(record.attrs);
  if (caught.has(record.exception as object)) return false;
  if (attrs.mechanism === "uncaught" && keepQueries(`${uncaughtIn}:1:1`) !== `${uncaughtIn}:1:1`) {
    attrs.file = uncaughtIn;
  }
  // A copy, since the page's own error must stay as it is.
  if (record.exception) record.exception = describeError(record.exception);
  mapPageFrames(record, keepQueries);
  return !isNoise(record);
}

/** Hangs the page's load under the request that rendered it, which names itself in a `Server-Timing` header. */
function joinDocumentRequest(): void {
  const [timing] = performance.getEntriesByType("navigation") as PerformanceNavigationTiming[];
  const parent = parseTraceparent(timing.serverTiming.find(({ name }) => name === "traceparent")?.description);
  if (parent) pageState().load ??= openSpan({ traceId: parent.traceId, parentSpanId: parent.parentId });
}

function recordEarlyError({ error, message, filename, lineno: line, colno: column }: ErrorEvent): void {
  const attrs = { mechanism: "uncaught", file: filename.split(/[?#]/)[0], line, column, page: location.pathname };
  pageState().sdk!.captureException(error ?? message, { attrs });
}

/** One with a status is an answer, such as 404. */
function noteCaught(error: unknown): void {
  if (!(error instanceof Error) || "status" in error || caught.has(error)) return;
  pageState().sdk?.captureException(error, { attrs: { mechanism: "caught", page: location.pathname } });
  caught.add(error);
}

function givenOptions(config: object | undefined): object {
  return Object.fromEntries(Object.entries(config ?? {}).filter(([, value]) => value !== undefined));
}

/** `endpoint` is the dev server's ingest. It never throws, since the app may be waiting for this module. */
export function startDevPage(config: BrowserSDKConfig, endpoint: string): void {
  const page = pageState();
  if (!hasPage() || page.sdk) return;

  function withEndpoint(chosen: BrowserSDKConfig): BrowserSDKConfig {
    const isOurs = !chosen.otlp && (!chosen.endpoint || new URL(chosen.endpoint, location.href).href === endpoint);
    page.numbersTargets = isOurs;
    page.prepare = isOurs ? prepare : undefined;
    return isOurs ? { flushIntervalMs: FLUSH_INTERVAL_MS, ...chosen, endpoint } : chosen;
  }

  addEventListener("error", ({ filename }) => uncaughtIn = filename, { capture: true });
  attempt(joinDocumentRequest);
  const sdk = attempt(() => page.sdk = startSdk(settingsFrom(withEndpoint(config))));
  for (const event of page.earlyErrors ?? []) attempt(() => recordEarlyError(event));
  page.earlyErrors = undefined;
  page.noteCaught = (error) => attempt(() => noteCaught(error));

  // An app that ships the SDK starts it a moment later. Its options must count, above all those that hide things.
  page.takeOver = (own) => {
    const given = givenOptions(own);
    if (Object.keys(given).length === 0) return own;
    page.takeOver = undefined;
    sdk?.shutdown();
    return withEndpoint({ ...config, ...given, replay: { ...config.replay, ...givenOptions(own.replay) } });
  };
}
