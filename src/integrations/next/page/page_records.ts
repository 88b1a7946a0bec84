/** Which of a page's records are the app's, and not Next's own or an echo of the server's. */

import type { Fields } from "../../../core/context/span.ts";
import type { ExceptionInfo } from "../../../core/records/records.ts";
import { isAppCode } from "../../../source/app_code.ts";
import { isAbsolutePath, MAX_STACK_LINES, parseFrame } from "../../../source/frames.ts";
import { isOwnPath } from "../server/requests.ts";
import { errorKey, nextState } from "../shared_state.ts";

/** What stands in the page for a server's error in production. React numbers it 441. */
const HIDDEN_SERVER_ERROR = /^Minified React error #441\b|^An error occurred in the Server Components render/;
/** The dev server's chatter, and the server's own logs, which React prints again behind a badge. */
const OWN_LOG =
  /^\[(?:HMR|Fast Refresh|Client Instrumentation Hook)\]|Download the React DevTools|^ (?:Server|Prerender|Prefetch\w*|Cache) /;
const LOAD_VITAL = /^web_vital_(?:ttfb|fcp|lcp)_ms$/;
/** How long after the server's error the page's copy may arrive. */
const ECHO_MS = 60_000;

/** The first line of the app's source that ran in the page. A server's frames, which React passes on, are not mapped. */
function siteInPage(stack: unknown): string | undefined {
  const frames = String(stack).split("\n", MAX_STACK_LINES).flatMap((line) => parseFrame(line) ?? []);
  const frame = frames.find(({ file }) => isAbsolutePath(file) && isAppCode(file) && !file.includes("/.next/"));
  return frame && `${frame.file}:${frame.line}:`;
}

/** A client component that fails on the server fails in the page too, on the same line. */
function isEcho(exception: Partial<ExceptionInfo>): boolean {
  if (HIDDEN_SERVER_ERROR.test(String(exception.message))) return true;
  const original = nextState().serverErrors.get(errorKey(exception));
  if (!original || performance.now() - original.at > ECHO_MS) return false;
  const site = siteInPage(exception.stack);
  return !site || !!original.site && site.endsWith(original.site.replace(/\d+$/, ""));
}

export function isAppsRecord({ kind, name, operation, message, exception, traceId, attrs }: Fields): boolean {
  if (exception && isEcho(exception)) return false;
  if (kind === "log") return !OWN_LOG.test(String(message));
  if (kind === "external.call") return !isOwnPath(String(operation));
  if (kind === "span") return !(String(name).startsWith("resource /") && isOwnPath(String(name)));
  if (kind !== "metric" || !LOAD_VITAL.test(String(name))) return true;
  // Such a figure would measure the compiler.
  const { heldUpLoads } = nextState();
  return !(heldUpLoads.get(String(traceId)) ?? heldUpLoads.get(Object(attrs).page));
}
