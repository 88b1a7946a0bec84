/** Which of a page's records are the app's, and not Next's own or an echo of the server's. */

import type { Fields } from "../../../core/context/span.ts";
import type { ExceptionInfo } from "../../../core/records/records.ts";
import { isAppCode } from "../../../source/app_code.ts";
import { isAbsolutePath, MAX_STACK_LINES, parseFrame } from "../../../source/frames.ts";
import { describeCompileError } from "../server/compile_error.ts";
import { isOwnPath } from "../server/requests.ts";
import { errorKey, nextState } from "../shared_state.ts";

/** What stands in the page for a server's error in production. React numbers it 441. */
const HIDDEN_SERVER_ERROR = /^Minified React error #441\b|^An error occurred in the Server Components render/;
/** The frame in which React makes the page's copy of a server's error in development. */
const COPIED_FROM_SERVER = /^ +at resolveErrorDev /m;
/** The dev server's chatter, and the server's own logs, which React prints again behind a badge. */
const OWN_LOG =
  /^\[(?:HMR|Fast Refresh|Client Instrumentation Hook)\]|Download the React DevTools|^ (?:Server|Prerender|Prefetch\w*|Cache) /;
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
  if (COPIED_FROM_SERVER.test(String(exception.stack))) return true;
  const original = nextState().serverErrors.get(errorKey(exception));
  if (!original || performance.now() - original.at > ECHO_MS) return false;
  const site = siteInPage(exception.stack);
  return !site || !!original.site && site.endsWith(original.site.replace(/\d+$/, ""));
}

/** An open page is the first to print that an edit does not compile. That is the server's failure, and has a line. */
function restateCompileError(record: Fields): void {
  const { devDir } = nextState();
  const exception = devDir && describeCompileError({ message: record.message }, devDir);
  if (!exception) return;
  const { name: error, message } = exception;
  Object.assign(record, { message, error, exception, source: undefined, attrs: { phase: "compile" } });
}

/** It may change the record. */
export function isAppsRecord(record: Fields): boolean {
  if (record.exception && isEcho(record.exception)) return false;
  if (record.kind === "log" && record.level === "error") restateCompileError(record);
  const { kind, name, operation, message } = record;
  if (kind === "log") return !OWN_LOG.test(String(message));
  if (kind === "external.call") return !isOwnPath(String(operation));
  return !(kind === "span" && String(name).startsWith("resource /") && isOwnPath(String(name)));
}
