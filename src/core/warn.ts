import { attempt } from "./attempt.ts";
import { globalState } from "./global_state.ts";

/** Tells the user, on standard error and once a process, of something that was not understood. */
export function warnOnce(message: string): void {
  const warned = globalState().warned ??= new Set();
  if (warned.has(message)) return;
  warned.add(message);
  attempt(() => console.warn(`agent-telemetry: ${message}`));
}

/** Warns of each option that is not among `known`, a list with spaces between. What ran before must still run. */
export function checkKnownOptions(options: object | undefined, known: string): void {
  for (const name of Object.keys(options ?? {})) {
    if (!known.split(" ").includes(name)) {
      warnOnce(`the option "${name}" is unknown, and ignored. Known are: ${known}.`);
    }
  }
}
