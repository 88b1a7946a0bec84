/** Runs a program as if nothing stood in between, and collects the records that it prints. With `--auto`, it traces it too. */

import { constants } from "node:os";
import process from "node:process";
import { attempt } from "../../core/attempt.ts";
import { QueryError } from "../../query/query_error.ts";
import { quote } from "../../query/wording.ts";
import { createCollector } from "../collector.ts";
import type { Options } from "../options.ts";
import { relay } from "../run/relay.ts";
import { startProgram } from "../run/start_program.ts";
import { warn } from "../terminal.ts";

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGUSR2"] as const;
/** A signal ends an app without a chance to write, so a traced one first gets the time in which its buffer is due. */
const LAST_RECORDS_MS = 100;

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

export async function run(options: Options, command: string[]): Promise<number> {
  if (!command[0]) throw new QueryError("usage", '"run" needs a command: agent-telemetry run -- wrangler dev');
  const collector = createCollector(options);
  const auto = options.auto ? await (await import("../run/auto_run.ts")).prepareAutoRun(options, command) : undefined;
  const stopForwarding = forwardSignals((signal) => {
    // After `child.kill`, Deno reports the signal as the program's end even when the program handled it.
    const send = () =>
      child.exitCode === null && child.signalCode === null && attempt(() => process.kill(child.pid!, signal));
    if (auto) setTimeout(send, LAST_RECORDS_MS);
    else send();
  });
  const child = startProgram(auto?.command ?? command, auto?.env ?? process.env);
  const ended = new Promise<NodeJS.Signals | number | NodeJS.ErrnoException>((resolve) => {
    child.on("error", resolve).on("exit", (code, signal) => resolve(signal ?? code!));
  });
  const relays = child.pid === undefined
    ? []
    : (["stdout", "stderr"] as const).map((name) =>
      relay(child[name]!, process[name], collector, auto?.observer(child.pid!))
    );
  const end = await ended;
  await Promise.all(relays.map((drain) => drain()));
  await auto?.finish(end);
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
