import { attempt } from "./attempt.ts";
import { globalState } from "./global_state.ts";

/** Runs `print` without recording what it sends to the console. */
export function withConsoleMuted<T>(print: () => T): T {
  const state = globalState();
  const { isConsoleMuted } = state;
  state.isConsoleMuted = true;
  try {
    return print();
  } finally {
    state.isConsoleMuted = isConsoleMuted;
  }
}

/** Prints the library's own output, which a hook on the console must not take for the app's. */
export function printOwn(method: "log" | "warn" | "error", output: unknown): void {
  withConsoleMuted(() => console[method](output));
}

/** Tells the user, on standard error and once a process, of something that was not understood. */
export function warnOnce(message: string): void {
  const warned = globalState().warned ??= new Set();
  if (warned.has(message)) return;
  warned.add(message);
  attempt(() => printOwn("warn", `agent-telemetry: ${message}`));
}

/** Warns of each option that is not among `known`, a list with spaces between. What ran before must still run. */
export function checkKnownOptions(options: object | undefined, known: string): void {
  for (const name of Object.keys(options ?? {})) {
    if (!known.split(" ").includes(name)) {
      warnOnce(`the option "${name}" is unknown, and ignored. Known are: ${known}.`);
    }
  }
}
