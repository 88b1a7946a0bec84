/** Runs a program as if nothing stood in between, and collects the records that it prints. */

import type { Buffer } from "node:buffer";
import { type ChildProcess, spawn } from "node:child_process";
import { constants } from "node:os";
import process from "node:process";
import type { Readable } from "node:stream";
import { attempt } from "../../core/attempt.ts";
import { QueryError } from "../../query/query_error.ts";
import { quote } from "../../query/wording.ts";
import { type Collector, createCollector, untilClosed } from "../collector.ts";
import type { Options } from "../options.ts";
import { warn, write } from "../terminal.ts";

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGUSR2"] as const;
/** A process that the program left behind may hold its output open. That is given up after this much silence. */
const LINGER_MS = 500;
const MAX_LINGER_CHECKS = 10;

function start([program, ...args]: string[]): ChildProcess {
  // The program sees a pipe, and would drop its colours.
  const wantsColour = process.stdout.isTTY && !process.env.NO_COLOR;
  const env = wantsColour ? { FORCE_COLOR: "1", ...process.env } : process.env;
  const options = { env, stdio: ["inherit", "pipe", "pipe"] as ["inherit", "pipe", "pipe"] };
  if (process.platform !== "win32") return spawn(program, args, options);
  // Only a shell finds npm's `.cmd` programs.
  const quoted = [program, ...args].map((arg) => /^[\w./:=\\-]+$/.test(arg) ? arg : `"${arg.replaceAll('"', '""')}"`);
  return spawn(quoted.join(" "), { ...options, shell: true });
}

/** Returns what undoes it. */
function forwardSignals(send: (signal: NodeJS.Signals) => void): () => void {
  const listeners = SIGNALS.map((signal) => {
    // A terminal sends these to the program itself, and many programs take a second one as "quit at once".
    const comesFromTerminal = process.stdin.isTTY && (signal === "SIGINT" || signal === "SIGQUIT");
    const listener = (): void => void (comesFromTerminal || send(signal));
    attempt(() => process.on(signal, listener));
    return () => attempt(() => process.off(signal, listener));
  });
  return () => listeners.forEach((remove) => remove());
}

/** Copies and collects a stream. Returns what waits for its end, or for it to go quiet. */
function relay(from: Readable, to: NodeJS.WriteStream, collector: Collector): () => Promise<void> {
  let chunks = 0;
  let isWriting = false;

  async function* copy(): AsyncGenerator<Buffer> {
    for await (const chunk of untilClosed(from)) {
      chunks++;
      isWriting = true;
      const isOpen = await write(to, chunk).then(() => true, () => false);
      isWriting = false;
      yield chunk;
      // Closing the pipe in turn tells the program that nobody reads it any more.
      if (!isOpen) return;
    }
  }

  async function copyAll(): Promise<void> {
    const output = copy();
    // Output that can't be read as a log, such as a broken archive, still has to pass through.
    const unclosable = { [Symbol.asyncIterator]: () => ({ next: () => output.next() }) };
    await collector.collect(unclosable).catch(() => {});
    while (!(await output.next()).done);
  }

  const done = copyAll();
  function drain(): Promise<void> {
    let seen = chunks;
    let checks = 0;
    const timer = setInterval(() => {
      if (!isWriting && (seen === chunks || ++checks === MAX_LINGER_CHECKS)) from.destroy();
      seen = chunks;
    }, LINGER_MS);
    return done.finally(() => clearInterval(timer));
  }
  return drain;
}

export async function run(options: Options, command: string[]): Promise<number> {
  if (!command[0]) throw new QueryError("usage", '"run" needs a command: agent-telemetry run -- wrangler dev');
  const collector = createCollector(options);
  const stopForwarding = forwardSignals((signal) => {
    // After `child.kill`, Deno reports the signal as the program's end even when the program handled it.
    if (child.exitCode === null && child.signalCode === null) attempt(() => process.kill(child.pid!, signal));
  });
  const child = start(command);
  const ended = new Promise<NodeJS.Signals | number | NodeJS.ErrnoException>((resolve) => {
    child.on("error", resolve).on("exit", (code, signal) => resolve(signal ?? code!));
  });
  const relays = child.pid === undefined
    ? []
    : [relay(child.stdout!, process.stdout, collector), relay(child.stderr!, process.stderr, collector)];
  const end = await ended;
  await Promise.all(relays.map((drain) => drain()));
  stopForwarding();

  if (typeof end === "number") return end;
  if (typeof end === "string") {
    attempt(() => process.kill(process.pid, end));
    // Reached when the runtime ignores the signal. Shells report a signal this way.
    return 128 + constants.signals[end];
  }
  await warn(
    `Can't run ${quote(command[0])}: ${end.code === "ENOENT" ? "there is no such program on the PATH" : end.code}.`,
  );
  return 1;
}
