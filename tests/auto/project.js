// Plain apps in folders of their own, which don't depend on this package, and the command that traces them.

import { mkdirSync, symlinkSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import process from "node:process";
import { readLog } from "../support/files.js";
import { folderOf } from "../support/logs.js";
import { CLI, start } from "../support/processes.js";
import { BINARIES } from "../support/runtimes.js";
import { waitFor } from "../support/waiting.js";

const PROGRAMS = folderOf({});
for (const name of ["bun", "deno"]) {
  symlinkSync(BINARIES[name], join(PROGRAMS, name));
}
const PATH = [
  PROGRAMS,
  dirname(BINARIES.node24),
  join(import.meta.dirname, "node_modules/.bin"),
  process.env.PATH,
];

export const ENV = {
  PATH: PATH.join(delimiter),
  npm_config_update_notifier: "false",
  RUST_BACKTRACE: "0",
};

/** How each runtime starts a script. */
export const STARTS = {
  node24: ["node"],
  node20: [BINARIES.node20],
  bun: ["bun"],
  deno: ["deno", "run", "-A"],
};

/** The source of a server. `routes` is the source of an object's members, each a handler named after its path. */
export function serverSource(
  routes = "",
  load = 'import http from "node:http";',
) {
  return `${load}
const routes = { ${routes} };
const server = http.createServer(async (req, res) => res.end(String(await routes[req.url.slice(1)]?.(res) ?? "ok")));
server.listen(0, "127.0.0.1", () => console.log("ready http://127.0.0.1:" + server.address().port));
`;
}

/** The number of the line that holds `text`. */
export const lineOf = (source, text) => source.split("\n").findIndex((line) => line.includes(text)) + 1;

export const withoutColumn = (site) => site?.split(":").slice(0, 2).join(":");

export function project(files, links = {}) {
  const cwd = folderOf({
    "package.json": '{ "name": "shop", "type": "module" }',
    ...files,
  });
  for (const [path, target] of Object.entries(links)) {
    mkdirSync(dirname(join(cwd, path)), { recursive: true });
    symlinkSync(
      target.startsWith("/") ? target : join(cwd, target),
      join(cwd, path),
    );
  }
  return cwd;
}

/** Starts `command` under `run --auto`. It is stopped, with its children, when the test ends. */
export function runAuto(t, cwd, command, { cli = CLI, env } = {}) {
  const running = start([...cli, "run", "--auto", "--", ...command], {
    cwd,
    env: { ...ENV, ...env },
    group: true,
  });
  t.after(() => running.stop("SIGKILL"));
  const records = (kind) => readLog(join(cwd, "logs")).filter((record) => !kind || record.kind === kind);
  return Object.assign(running, {
    records,
    /** Resolves to the records of a kind, once there are `count` of them. */
    recorded: (kind, count = 1) => waitFor(() => records(kind).length >= count && records(kind), 30_000),
    /** Resolves to the address of the `nth` server that has come up. */
    url: async (nth = 1) =>
      (await running.printed(
        new RegExp(`(?:[^]*?(http://127\\S+\\d)){${nth}}`),
      ))[1],
  });
}
