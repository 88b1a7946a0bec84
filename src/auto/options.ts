import { attempt } from "../core/attempt.ts";
import { checkList, checkOption } from "../core/check_option.ts";
import type { Emitter } from "../core/records/records.ts";
import type { Telemetry } from "../core/telemetry_types.ts";
import { checkKnownOptions } from "../core/warn.ts";
import { checkAdapterOptions } from "../instrument/adapter.ts";
import type { HookOptions } from "./hook.ts";

/** The options of `instrument`. */
export interface InstrumentOptions {
  /** Where the records go. */
  telemetry: Emitter<never>;
  /** The parts to leave out, such as `console` or `pg`. */
  skip?: readonly string[];
  /**
   * Where trace headers may go, beside loopback hosts and `*.localhost`: a list such as
   * `["api.example.com", "*.internal", "billing:8080"]`, or a function that is asked for each call.
   */
  propagateTo?: readonly string[] | ((url: URL) => boolean);
  /** How long a request may go without an answer before it is recorded as pending. By default 5000. */
  pendingAfterMs?: number;
  /** How long the event loop may stand still before that is recorded. By default 500. */
  blockedAfterMs?: number;
}

const LOOPBACK = /^(127(\.\d+){3}|\[::1\]|(.+\.)?localhost\.?)$/;
/** No timer takes a longer delay. */
const LONGEST_DELAY_MS = 2 ** 31 - 1;

/** Whether a URL is on a host, which is given as a name, as `name:port`, as `*.domain` or as an origin. */
function isOnHost(url: URL, given: string): boolean {
  const host = given.toLowerCase().replace(/^\w+:\/\/|\/.*$/g, "");
  const names = [url.hostname, `${url.hostname}:${url.port || (url.protocol === "https:" ? 443 : 80)}`];
  return names.some((name) => host.startsWith("*.") ? name.endsWith(host.slice(1)) : name === host);
}

function delayOf(name: string, value: number | undefined, byDefault: number): number {
  checkOption(name, value, typeof value === "number" && value > 0, "a number of milliseconds above 0");
  return Math.min(value ?? byDefault, LONGEST_DELAY_MS);
}

/** Refuses a wrong option by name, and fills in the defaults. */
export function resolveOptions(options: InstrumentOptions): HookOptions {
  checkAdapterOptions(options);
  checkKnownOptions(options, "telemetry skip propagateTo pendingAfterMs blockedAfterMs");
  const { telemetry, skip, propagateTo = [] } = options;
  const isText = (item: unknown): boolean => typeof item === "string";
  checkList("skip", skip, isText, "names");
  if (typeof propagateTo !== "function") checkList("propagateTo", propagateTo, isText, "hosts, or a function");
  const isChosen = typeof propagateTo === "function"
    ? (url: URL) => !!attempt(() => propagateTo(url))
    : (url: URL) => propagateTo.some((host) => isOnHost(url, host));
  return {
    telemetry: telemetry as Telemetry,
    skip: new Set(skip),
    propagateTo: (url) => LOOPBACK.test(url.hostname) || isChosen(url),
    pendingAfterMs: delayOf("pendingAfterMs", options.pendingAfterMs, 5000),
    blockedAfterMs: delayOf("blockedAfterMs", options.blockedAfterMs, 500),
  };
}
