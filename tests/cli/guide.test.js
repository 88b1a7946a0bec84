// The guide's commands have to run as they are printed, however the package came into the project.

import assert from "node:assert/strict";
import { cpSync, mkdirSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import process from "node:process";
import { test } from "node:test";
import { folderOf, recordsOf } from "../support/logs.js";
import { run } from "../support/processes.js";
import { BINARIES, ROOT } from "../support/runtimes.js";
import { request } from "../support/traffic.js";

const project = (files) => folderOf({ "logs/telemetry.jsonl": recordsOf(request("GET", "/")), ...files });
const commandsIn = (guide) =>
  [...guide.matchAll(/`([^`]+ (?:run --auto .*?|summary|trace <id>|mark|diff|check|doctor))`/g)].map(([, line]) =>
    line
  );

test("from a checkout whose path has a space, each command runs in a shell", async () => {
  const cwd = project();
  const checkout = join(folderOf({}), "my tools");
  for (const name of ["cli.ts", "auto.ts", "src", "package.json"]) {
    cpSync(join(ROOT, name), join(checkout, name), { recursive: true });
  }
  symlinkSync(join(ROOT, "node_modules"), join(checkout, "node_modules"));
  const env = { PATH: `${dirname(BINARIES.node24)}:${process.env.PATH}` };
  const commands = commandsIn((await run(["node", join(checkout, "cli.ts"), "guide"], { cwd, env })).stdout);
  assert.equal(commands.length, 7);
  for (const command of commands) {
    const line = command.replace("<dev command>", "true").replace("<id>", "last");
    const { code, stderr } = await run(["sh", "-c", line], { cwd, env });
    assert.equal(code, 0, `${line}\n${stderr}`);
  }
});

test("the command is named for Bun, for a Deno project that links to the package, and for a global install", async () => {
  const toolIn = async (command, options) =>
    commandsIn((await run([...command, join(ROOT, "cli.ts"), "guide"], options)).stdout)[1].replace(/ summary$/, "");
  assert.equal(await toolIn([BINARIES.bun], { cwd: ROOT }), "bun cli.ts");

  const linked = project({ "deno.json": JSON.stringify({ links: [ROOT] }) });
  const deno = [BINARIES.deno, "run", "--no-config", "--no-lock", "--no-check", "-A"];
  assert.equal(await toolIn(deno, { cwd: linked }), "deno run -A jsr:@x/agent-telemetry/cli");

  const cwd = project();
  mkdirSync(join(cwd, "bin"));
  symlinkSync(join(ROOT, "cli.ts"), join(cwd, "bin/agent-telemetry"));
  assert.equal(await toolIn([BINARIES.node24], { cwd, env: { PATH: join(cwd, "bin") } }), "agent-telemetry");
});
