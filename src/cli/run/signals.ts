/**
 * Passes signals on to a program, but not those that it got itself. A terminal, `timeout` and `kill -- -PID` signal the
 * whole process group, and many programs take a second signal as "quit at once".
 */

import { spawn } from "node:child_process";
import process from "node:process";
import { attempt } from "../../core/attempt.ts";

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGUSR2"] as const;
/** A signal ends an app without a chance to write, so it first gets the time in which its buffer is due. */
const LAST_RECORDS_MS = 100;
/** It ends well when its input does, and badly on a signal. */
const WITNESS = "trap 'exit 1' INT TERM HUP QUIT USR2; read line; exit 0";

/**
 * No runtime tells whom else a signal went to, so an idle shell in the same group stands witness. The function that is
 * returned ends it, and resolves to whether it got a signal, or to `undefined` where there is no shell.
 */
function startWitness(): () => Promise<boolean | undefined> {
  const shell = attempt(() =>
    process.platform === "win32"
      ? undefined
      : spawn("/bin/sh", ["-c", WITNESS], { stdio: ["pipe", "ignore", "ignore"] })
  );
  const verdict = new Promise<boolean | undefined>((resolve) => {
    if (!shell) return resolve(undefined);
    shell.on("error", () => resolve(undefined));
    // A signal may come before the trap is set. One of another kind, such as SIGKILL, tells nothing.
    shell.on("exit", (code, signal) => resolve(signal ? SIGNALS.some((each) => each === signal) : code !== 0));
    shell.stdin?.on("error", () => {});
  });
  return () => {
    attempt(() => shell?.stdin.end());
    return verdict;
  };
}

/** Returns what undoes it. */
export function forwardSignals(send: (signal: NodeJS.Signals) => void): () => void {
  let askWitness = startWitness();
  const waiting = new Set<NodeJS.Signals>();
  let timer: ReturnType<typeof setTimeout> | undefined;

  async function passOn(): Promise<void> {
    const signals = [...waiting];
    waiting.clear();
    const verdict = askWitness();
    askWitness = startWitness();
    const wasForGroup = await verdict;
    for (const signal of signals) {
      const mayBeFromTerminal = process.stdin.isTTY && (signal === "SIGINT" || signal === "SIGQUIT");
      if (!(wasForGroup ?? mayBeFromTerminal)) send(signal);
    }
  }

  const removers = SIGNALS.map((signal) => {
    function listener(): void {
      if (waiting.size === 0) timer = setTimeout(passOn, LAST_RECORDS_MS);
      waiting.add(signal);
    }
    attempt(() => process.on(signal, listener));
    return () => attempt(() => process.off(signal, listener));
  });
  return () => {
    clearTimeout(timer);
    askWitness();
    removers.forEach((remove) => remove());
  };
}
