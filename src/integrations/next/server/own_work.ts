/** Keeps what Next prints and fetches for itself out of the app's log. */

import type { HookTools } from "../../../auto/hook.ts";
import { attempt } from "../../../core/attempt.ts";
import { untraced } from "../../../core/context/untraced.ts";
import { globalState } from "../../../core/global_state.ts";
import { backgroundTimeout } from "../../../core/runtime.ts";
import { currentRequest } from "../../../instrument/inbound/request.ts";
import { captureStack, siteOf } from "../../../source/call_site.ts";
import { parseFrame, toPath } from "../../../source/frames.ts";
import { isRecorded, recordError } from "./errors.ts";
import { isToolingPath } from "./requests.ts";

/** Next and React each wrap the console, some of it in the app's own chunks. */
const CONSOLE_WRAPPER = /\bconsole\.|wrapperMethod|\/node-environment-extensions\/console|\/agent-telemetry\/|\bnode:/;
const IN_NEXT = /\/next\/dist\/|node_modules_next_/;
const PROCESS_LISTENER = /\bat process\.(?:emit|<anonymous>)|process-error-handlers|unhandled-rejection/;
/** The version check, the look-up of advisories and Next's own telemetry. */
const HOUSEKEEPING =
  /\/-\/(?:package\/next\/|npm\/v1\/security\/)|^https:\/\/(?:telemetry\.nextjs\.org\/|registry\.npmjs\.org\/next\b)/;
/** Next prints a request's error just before it reports it. */
const REPORT_DELAY_MS = 50;

function framesOfCaller(depth: number): string[] {
  return String(captureStack(depth, framesOfCaller).stack).split("\n").filter(parseFrame).map(toPath);
}

function leaveOutOwnLogs({ options: { telemetry, skip }, onStop, patch }: HookTools): void {
  function isNextsOwn(args: unknown[]): boolean {
    // The first frame is this function's, whose file may have any name in a bundle.
    const frames = framesOfCaller(20);
    const ownFile = parseFrame(frames[0])?.file;
    const caller = frames.find((frame) => !CONSOLE_WRAPPER.test(frame) && parseFrame(frame)?.file !== ownFile);
    if (!caller || !IN_NEXT.test(caller)) return false;

    // An uncaught error has its record from the process's own hook.
    if (frames.some((frame) => PROCESS_LISTENER.test(frame))) return true;

    // Some errors, such as those of `after()`, are only ever printed.
    const error = args.find((argument) => argument instanceof Error);
    const isFollowUp = (): boolean => !!currentRequest()?.thrown && !siteOf(error);
    const recordIfUnreported = (): void => {
      if (!isRecorded(error!) && !isFollowUp()) recordError(telemetry, error, undefined);
    };
    const isOfTooling = isToolingPath(currentRequest()?.path ?? "");
    if (error && !isOfTooling) backgroundTimeout(() => attempt(recordIfUnreported), REPORT_DELAY_MS);
    return true;
  }
  // Production leaves the console out, but not the errors.
  if (skip.has("console")) {
    patch(console, "error", (call, args) => {
      if (args.some((argument) => argument instanceof Error)) isNextsOwn(args);
      return call();
    });
  }
  const filters = globalState().consoleFilters ??= [];
  filters.push(isNextsOwn);
  onStop(() => filters.splice(filters.indexOf(isNextsOwn), 1));
}

function leaveOutOwnCalls(tools: HookTools): void {
  tools.patch(globalThis, "fetch", (call, [input]) => {
    const isOwn = HOUSEKEEPING.test(String(input?.url ?? input)) && !currentRequest();
    return isOwn ? untraced(() => call()) : call();
  });
}

export function leaveOutOwnWork(tools: HookTools): void {
  leaveOutOwnLogs(tools);
  leaveOutOwnCalls(tools);
}
