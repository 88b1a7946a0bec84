import { checkInteger, checkOption } from "../../core/check_option.ts";
import { checkKnownOptions } from "../../core/warn.ts";

/** The options of every sink that sends over the network. */
export interface BatchingOptions {
  /** How long a record may wait for others to share its request. By default 2000. */
  flushIntervalMs?: number;
  /** How many records may wait. Past it the oldest go first, and are counted. By default 10,000. */
  maxQueueSize?: number;
  /** How long one request may take. By default 10,000. */
  requestTimeoutMs?: number;
}

/** A longer timer would fire at once. */
export const MAX_TIMER_MS = 2 ** 31 - 1;

/** `ownOptions` names the sink's other options, with spaces between. */
export function checkBatchingOptions(options: BatchingOptions, ownOptions: string): void {
  checkOption("options", options, Object(options) === options, "an object");
  checkKnownOptions(options, `${ownOptions} flushIntervalMs maxQueueSize requestTimeoutMs`);
  checkInteger("flushIntervalMs", options.flushIntervalMs, 0);
  checkInteger("maxQueueSize", options.maxQueueSize, 1);
  checkInteger("requestTimeoutMs", options.requestTimeoutMs, 1);
  for (const name of ["flushIntervalMs", "requestTimeoutMs"] as const) {
    checkOption(name, options[name], options[name]! <= MAX_TIMER_MS, `at most ${MAX_TIMER_MS}`);
  }
}

/** Reads a receiver's address, or refuses it by name. The error does not quote it, since it may hold a password. */
export function receiverUrl(name: string, text: string | URL): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  checkOption(name, null, /^https?:$/.test(url?.protocol ?? ""), "a URL that starts with http:// or https://");
  checkOption(name, null, !url!.username && !url!.password, "a URL without credentials, which are given apart");
  return url!;
}
