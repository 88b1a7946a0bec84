/** The only file that asks which runtime or platform this is. */

import { attempt } from "./attempt.ts";
import { globalState } from "./global_state.ts";

type Listen = (event: string, listener: () => void) => void;

/** Something that keeps an invocation alive until a promise settles. */
export interface Lifetime {
  waitUntil?(promise: Promise<unknown>): void;
}

interface Output {
  errored?: unknown;
  once: Listen;
  off: Listen;
}

interface Host {
  process?: {
    env?: Record<string, string | undefined>;
    getBuiltinModule?(name: string): unknown;
    on?: Listen;
    stdout?: Output;
    stderr?: Output;
  };
  Deno?: { permissions?: { querySync?(descriptor: object): { state: string } }; unrefTimer?(id: number): void };
  Bun?: object;
  AsyncLocalStorage?: object;
  EdgeRuntime?: Lifetime;
  navigator?: { userAgent?: string };
  addEventListener?: Listen;
  [vercelRequestContext: symbol]: { get?(): Lifetime | undefined } | undefined;
}

const host = globalThis as unknown as Host;

/** Node's built-in modules that had to be imported, where `process.getBuiltinModule` is missing. */
const imported: Record<string, unknown> = {};

const VERCEL_REQUEST = /* @__PURE__ */ Symbol.for("@vercel/request-context");

/** All that Workers Logpush keeps of one invocation, so no longer line would arrive whole. */
const WORKERS_LINE_LIMIT = 16_384;
const SUPABASE_LINE_LIMIT = 10_000;

export function isDeno(): boolean {
  return !!host.Deno;
}

export function isBun(): boolean {
  return !!host.Bun;
}

export function isWorkers(): boolean {
  return host.navigator?.userAgent === "Cloudflare-Workers" || "WebSocketPair" in host;
}

/**
 * Whether this is a Next.js server or build, which makes `AsyncLocalStorage` a global on Node. It wraps `Date.now` and
 * `crypto.getRandomValues`, and fails a prerender that calls either.
 */
export function isNextOnNode(): boolean {
  return !!host.AsyncLocalStorage && !host.EdgeRuntime && !isWorkers();
}

/** Whether Deno would allow this without a prompt. Other runtimes have no prompts. */
export function isPermitted(descriptor: object): boolean {
  try {
    return !host.Deno || host.Deno.permissions?.querySync?.(descriptor).state === "granted";
  } catch {
    return false;
  }
}

export function mayUseFolder(path: string): boolean {
  return ["read", "write"].every((name) => isPermitted({ name, path }));
}

/** An environment variable, or `undefined` where it is empty or may not be read. */
export function readEnv(variable: string): string | undefined {
  return isPermitted({ name: "env", variable }) && host.process?.env?.[variable] || undefined;
}

/** One of Node's built-in modules, without the static import that would stop a Worker or a browser bundle. */
export function builtin<T>(name: string, scheme = "node"): T | undefined {
  // In Next.js's edge runtime every function of `process` is there, and throws.
  return (attempt(() => host.process?.getBuiltinModule?.(`${scheme}:${name}`)) ?? imported[name]) as T | undefined;
}

/** Makes {@link builtin} find a module on runtimes that can only import it. */
export async function loadBuiltin(name: string): Promise<void> {
  try {
    // The name is not a literal so that bundlers leave it alone.
    imported[name] = builtin(name) ?? await import(/* webpackIgnore: true */ /* @vite-ignore */ `node:${name}`);
  } catch {
    // This runtime lacks it. Whoever needs it falls back.
  }
}

/** False on platforms that take a write and then forget it, or keep it out of the user's reach. */
export function hasDurableFiles(): boolean {
  const hostedBy = ["DENO_DEPLOY", "DENO_DEPLOYMENT_ID", "VERCEL", "AWS_LAMBDA_FUNCTION_NAME"];
  // `vercel dev` and a pulled `.env` set `VERCEL` on the developer's own machine.
  const isHosted = hostedBy.some(readEnv) && readEnv("VERCEL_ENV") !== "development";
  return !isWorkers() && !host.EdgeRuntime && !isHosted && !!builtin("fs");
}

/** The longest console line that the platform keeps whole. */
export function consoleLineLimit(): number {
  if (isWorkers()) return WORKERS_LINE_LIMIT;
  return host.EdgeRuntime ? SUPABASE_LINE_LIMIT : Infinity;
}

function ignore(): void {}

/**
 * Whether the latest console call failed on a closed pipe. Node would end the process for that on its next tick, so
 * this one error is swallowed. The host's own writes fail as they always did.
 */
export function swallowOutputError(name: "stdout" | "stderr"): boolean {
  const stream = host.Deno || host.Bun ? undefined : host.process?.[name];
  if (!stream?.errored) return false;
  stream.off("error", ignore);
  stream.once("error", ignore);
  return true;
}

/** The `waitUntil` of Supabase Edge Functions or Vercel, which hand none to the handler. */
export function ambientLifetime(): Lifetime | undefined {
  return host[VERCEL_REQUEST]?.get?.() ?? host.EdgeRuntime;
}

/** Calls `listener` when the process is about to end, or may be. It leaves signals and the exit code alone. */
export function onExit(listener: () => void): void {
  attempt(() => host.process?.on?.("exit", listener));
  if (!host.Deno) return;
  // Deno has no exit event after an uncaught error, and no `unload` in a worker thread.
  for (const event of ["unload", "error", "unhandledrejection"]) host.addEventListener?.(event, listener);
}

/** `instrument` leaves the real ones here, since a test's fake clock would count our timers and run them. */
export const timerState = globalState as () => { timers?: Pick<typeof globalThis, "setTimeout" | "clearTimeout"> };

export function cancelTimeout(timer: ReturnType<typeof setTimeout> | undefined): void {
  (timerState().timers ?? globalThis).clearTimeout(timer);
}

/** A timer that does not keep the process alive. Cancel it with {@link cancelTimeout}. */
export function backgroundTimeout(callback: () => void, ms: number): ReturnType<typeof setTimeout> {
  const timer = (timerState().timers ?? globalThis).setTimeout(callback, ms);
  // Older Deno gives a number, and has a function of its own for it.
  if (typeof timer === "number") host.Deno?.unrefTimer?.(timer);
  else (timer as { unref?(): void }).unref?.();
  return timer;
}
