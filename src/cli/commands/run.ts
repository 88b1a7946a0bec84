/** Runs a program as if nothing stood in between, and collects the records that it prints. With `--auto`, it traces it too. */

import { constants } from "node:os";
import process from "node:process";
import { attempt } from "../../core/attempt.ts";
import { QueryError } from "../../query/query_error.ts";
import { quote } from "../../query/wording.ts";
import { createCollector } from "../collector.ts";
import type { Options } from "../options.ts";
import { relay } from "../run/relay.ts";
import { forwardSignals } from "../run/signals.ts";
import { startProgram } from "../run/start_program.ts";
import { warn } from "../terminal.ts";

export async function run(options: Options, command: string[]): Promise<number> {
  if (!command[0]) throw new QueryError("usage", '"run" needs a command: agent-telemetry run -- wrangler dev');
  const collector = createCollector(options);
  const auto = options.auto ? await (await import("../run/auto_run.ts")).prepareAutoRun(options, command) : undefined;
  const stopForwarding = forwardSignals((signal) => {
    // After `child.kill`, Deno reports the signal as the program's end even when the program handled it.
    if (child.exitCode === null && child.signalCode === null) attempt(() => process.kill(child.pid!, signal));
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
