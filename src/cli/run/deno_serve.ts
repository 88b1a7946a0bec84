import { basename } from "node:path";
import type { Launch } from "./launch.ts";

const SCRIPT = /^[^-].*\.[cm]?[jt]sx?$/;
const ADDRESS_FLAG = /^--(host|port)(?:=(.*))?$/;

/** `deno serve` runs no preload, so it becomes the `deno run` that serves the same file in the same way. */
export function rewriteDenoServe(launch: Launch): void {
  const [program, subcommand, ...rest] = launch.command;
  const scriptAt = rest.findIndex((word) => SCRIPT.test(word));
  if (!/^deno(\.exe)?$/.test(basename(program)) || subcommand !== "serve" || scriptAt < 0) return;
  const given = rest.slice(0, scriptAt);
  // `deno run` has nothing like these.
  if (given.includes("--parallel") || given.includes("--open")) return;

  const place: Record<string, string> = { host: "0.0.0.0", port: "8000" };
  const flags: string[] = [];
  for (let word = given.shift(); word !== undefined; word = given.shift()) {
    const [, name, value] = ADDRESS_FLAG.exec(word) ?? [];
    if (name) place[name] = value ?? given.shift()!;
    else flags.push(word);
  }
  const address = `${place.host.includes(":") ? `[${place.host}]` : place.host}:${place.port}`;
  // `deno serve` may always listen on its own address.
  const mayListen = flags.some((flag) => /^(--allow-all|--allow-net|-[A-Z]*[AN][A-Z]*)$/.test(flag));
  const permission = mayListen ? [] : [`--allow-net=${address}`];
  launch.command = [program, "run", ...permission, ...flags, ...rest.slice(scriptAt)];
  Object.assign(launch.env, { DENO_AUTO_SERVE: "1", DENO_SERVE_ADDRESS: `tcp:${address}` });
}
