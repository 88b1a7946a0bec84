/** Standard output and standard error. */

import process from "node:process";
import { styleText } from "node:util";
import { readEnv } from "../core/runtime.ts";
import { escapeUnprintable } from "../query/wording.ts";

/** A read that ends sooner than this shows no progress. */
const QUIET_MS = 500;
const CLEAR_LINE = "\r\x1b[K";

export function isClosedPipe(error: unknown): boolean {
  const { code, name } = Object(error);
  return code === "EPIPE" || code === "ERR_STREAM_DESTROYED" || name === "BrokenPipe";
}

/** Resolves once the text is handed over, so that a slow reader holds the writer back. */
export function write(stream: NodeJS.WriteStream, data: string | Uint8Array): Promise<void> {
  return new Promise((resolve, reject) => stream.write(data, (error) => error ? reject(error) : resolve()));
}

export function print(text: string): Promise<void> {
  return write(process.stdout, `${text}\n`);
}

/** A message that is no part of the answer. */
export function warn(message: string): Promise<void> {
  return write(process.stderr, `agent-telemetry: ${message}\n`).catch(() => {});
}

/** Whether Deno allows this, after asking the user if it can. Other runtimes allow everything. */
export async function isGranted(descriptor: object): Promise<boolean> {
  const { Deno } = globalThis as {
    Deno?: { permissions: { request(descriptor: object): Promise<{ state: string }> } };
  };
  return !Deno || (await Deno.permissions.request(descriptor)).state === "granted";
}

/** JSON that is also safe to show in a terminal. */
export function toJson(value: unknown): string {
  return escapeUnprintable(JSON.stringify(value));
}

/** Colours an answer's own marks, on a terminal that wants colour. Quoted text is left as it is. */
export function highlight(text: string): string {
  if (!process.stdout.isTTY || readEnv("NO_COLOR") || readEnv("TERM") === "dumb") return text;
  return text.replace(
    /"(?:[^"\\\n]|\\.)*"|(\bFAILED\b|^\d+\. \S+)|(\bat \S+:\d+)|(\b[\da-f]{32}\b)/gm,
    (match, mark, frame, id) => mark || frame || id ? styleText(mark ? "red" : frame ? "cyan" : "dim", match) : match,
  );
}

/** Runs a read, and shows its progress on standard error if that is a terminal and the read is long. */
export async function withProgress<T>(read: (onProgress?: (fraction: number) => void) => Promise<T>): Promise<T> {
  if (!process.stderr.isTTY) return await read();
  const showFrom = Date.now() + QUIET_MS;
  let shown = -1;
  let pass = 1;
  let previous = 0;
  try {
    return await read((fraction) => {
      if (fraction < previous) pass++;
      previous = fraction;
      const percent = Math.floor(fraction * 100);
      if (Date.now() < showFrom || percent === shown) return;
      shown = percent;
      process.stderr.write(`${CLEAR_LINE}Reading the log${pass > 1 ? `, pass ${pass}` : ""}: ${percent}%`);
    });
  } finally {
    if (shown >= 0) process.stderr.write(CLEAR_LINE);
  }
}
