import assert from "node:assert/strict";
import { chmodSync, lstatSync, readdirSync, readFileSync, statSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import fc from "fast-check";
import { addToSection, readJson } from "../../src/cli/project/json_file.ts";
import { folderOf } from "../support/logs.js";
import { cli, run } from "../support/processes.js";

const read = (dir, file) => readFileSync(join(dir, file), "utf8");

function contentsOf(dir) {
  const files = readdirSync(dir, { recursive: true }).filter((file) => lstatSync(join(dir, file)).isFile());
  return Object.fromEntries(files.filter((file) => !file.startsWith(".git/")).map((file) => [file, read(dir, file)]));
}

/** Whether `after` can be made from `before` by adding characters alone. */
function onlyGained(before, after) {
  let matched = 0;
  for (const character of after.split("")) if (character === before[matched]) matched++;
  return matched === before.length;
}

const PROJECT = {
  "package.json": '{\n\t"name": "shop",\n\t"scripts": {\n\t\t"dev": "PORT=1 node a.js && node b.js"\n\t}\n}',
  "AGENTS.md": "\ufeff# Rules\r\n\r\nNever pay $& twice.",
  "CLAUDE.md": "Be brief.\n",
  ".cursor/mcp.json": '{"mcpServers":{"telemetry":{"command":"other","env":{"KEY":"hunter2"}}}}',
  ".vscode/mcp.json": '// Ours.\n{\n    "servers": {\n        "db": { "command": "db" }, // the database\n    },\n}\n',
  ".codex/config.toml": '# Keep this.\nmodel = "large"   # aligned\n\n[mcp_servers.db]\ncommand = "db"',
  ".gemini/settings.json": "",
};

test("it adds the guide, the MCP entries and a script, keeps all that was there, and can run twice", async () => {
  const cwd = folderOf(PROJECT);
  await run(["git", "init", "--quiet"], { cwd });
  chmodSync(join(cwd, ".cursor/mcp.json"), 0o600);

  const dry = await cli(["init", "--dry-run"], { cwd });
  assert.deepEqual(contentsOf(cwd), PROJECT);
  const first = await cli(["init"], { cwd });
  assert.deepEqual([dry.code, first.code, first.stderr], [0, 0, ""]);
  const after = contentsOf(cwd);
  for (const [file, text] of Object.entries(after)) {
    assert.ok(onlyGained(PROJECT[file] ?? "", text), file);
    if (text !== PROJECT[file]) assert.ok(dry.stdout.includes(file) && first.stdout.includes(file), file);
  }
  assert.doesNotMatch(dry.stdout + first.stdout, /hunter2/);

  assert.match(after["AGENTS.md"], /twice\.\r\n\r\n<!-- agent-telemetry:start -->\r\n[^]*summary[^]*:end -->\r\n$/);
  assert.doesNotMatch(after["AGENTS.md"], /[^\r]\n/);
  assert.match(after["package.json"], /b\.js",\n\t\t"dev:traced": ".* run --auto -- npm run dev --"\n\t}\n}$/);
  assert.match(after[".vscode/mcp.json"], /the database\n {8}"telemetry": {\n {12}"command"[^]*\n {8}},\n {4}},\n}\n$/);
  assert.match(after[".codex/config.toml"], /"db"\n\n\[mcp_servers\.telemetry\]\ncommand = ".+"\nargs = .*"mcp" \]\n$/);
  assert.deepEqual(Object.keys(JSON.parse(after[".cursor/mcp.json"]).mcpServers), ["telemetry", "agent-telemetry"]);
  assert.deepEqual(JSON.parse(after[".gemini/settings.json"]), JSON.parse(after[".mcp.json"]));
  assert.equal(after[".gitignore"], "/logs/\n");
  assert.equal(statSync(join(cwd, ".cursor/mcp.json")).mode & 0o777, 0o600);

  const second = await cli(["init", "--json"], { cwd });
  assert.deepEqual(contentsOf(cwd), after);
  assert.deepEqual([...new Set(JSON.parse(second.stdout).steps.map(({ action }) => action))], ["keep"]);
});

test("an older guide is replaced between its markers, also from a subfolder, and a Deno task is wrapped", async () => {
  const cwd = folderOf({
    "AGENTS.md": "Before\n<!-- agent-telemetry:start -->\nstale\n<!-- agent-telemetry:end -->\nAfter\n",
    "deno.jsonc": '{\n  // Tasks.\n  "tasks": { "dev": { "command": "deno run -A main.ts" } }\n}\n',
    "src/main.ts": "",
  });
  const { stdout } = await cli(["init"], { cwd: join(cwd, "src") });
  assert.match(read(cwd, "AGENTS.md"), /^Before\n<!-- agent-telemetry:start -->\n\n## [^]*:end -->\nAfter\n$/);
  assert.doesNotMatch(read(cwd, "AGENTS.md"), /stale/);
  assert.match(read(cwd, "deno.jsonc"), /\/\/ Tasks\.\n.*main\.ts" }, "dev:traced": ".* -- deno task dev" }\n}\n$/);
  assert.match(stdout, /No MCP client[^]*deno task dev:traced/);
  assert.deepEqual(Object.keys(contentsOf(cwd)).sort(), ["AGENTS.md", "deno.jsonc", "src/main.ts"]);
});

test("a broken file is named with its fault, and nothing is written", async () => {
  const cases = [
    ["package.json", '{\n  "scripts": {},\n}', /package\.json is not valid JSON: .* line 3/],
    [".mcp.json", '{ "mcpServers": ["hunter2"] }', /\.mcp\.json must have an object as "mcpServers"/],
    [".codex/config.toml", 'key = "hunter2"\n[broken', /config\.toml is not valid TOML, on line 2/],
    [".codex/config.toml", "mcp_servers = { db = {} }", /inline table/],
    ["AGENTS.md", "<!-- agent-telemetry:start -->\nMy own notes", /AGENTS\.md must have the line/],
    ["AGENTS.md", new Uint8Array([0x63, 0x61, 0x66, 0xe9]), /AGENTS\.md is not UTF-8/],
  ];
  for (const [file, content, expected] of cases) {
    const cwd = folderOf({ ...PROJECT, [file]: content });
    const before = contentsOf(cwd);
    const { code, stderr } = await cli(["init"], { cwd });
    assert.equal(code, 1);
    assert.match(stderr, expected);
    assert.match(stderr, /Nothing was changed/);
    assert.doesNotMatch(stderr, /hunter2/);
    assert.deepEqual(contentsOf(cwd), before);
  }
});

test("a link inside the project stays a link, and files outside it are left alone", async () => {
  const home = folderOf({ ".codex/config.toml": "# Mine.\n" });
  const cwd = folderOf({ "package.json": "{}", "CLAUDE.md": "Shared.\n" });
  symlinkSync("CLAUDE.md", join(cwd, "AGENTS.md"));
  symlinkSync(join(home, ".codex"), join(cwd, ".codex"));
  const { stdout } = await cli(["init"], { cwd });
  assert.ok(lstatSync(join(cwd, "AGENTS.md")).isSymbolicLink());
  assert.match(read(cwd, "CLAUDE.md"), /^Shared\.\n\n<!-- agent-telemetry:start/);
  assert.match(stdout, /config\.toml.*links to no file of this project/);

  const atHome = await cli(["init"], { cwd: home, env: { HOME: home } });
  assert.match(atHome.stderr, /home folder/);
  assert.deepEqual(contentsOf(home), { ".codex/config.toml": "# Mine.\n" });
});

test("whatever a JSON file's layout, an entry is added and nothing else changes", () => {
  const gap = fc.constantFrom("", " ", "\n", "\r\n\t", " /* a, } */ ", " // b, }\n  ");
  const objectOf = (members) =>
    fc.tuple(members, fc.array(gap, { minLength: 4, maxLength: 4 }), fc.boolean()).map(([texts, gaps, hasComma]) =>
      `{${gaps[0]}${texts.join(`${gaps[1]},`)}${gaps[2]}${hasComma && texts.length ? "," : ""}${gaps[3]}}`
    );
  const servers = objectOf(fc.subarray(['"a": "//,"', '"b": {}'])).map((text) => `"servers": ${text}`);
  const documents = objectOf(servers.chain((member) => fc.shuffledSubarray([member, '"other": [1]'])));
  const keepsTheRest = fc.property(documents, (text) => {
    const file = { path: "mcp.json", text, exists: true };
    const after = addToSection(file, "servers", "new", { args: ["x"] });
    const before = JSON.parse(JSON.stringify(readJson(file)));
    const expected = { ...before, servers: { ...before.servers, new: { args: ["x"] } } };
    assert.deepEqual(JSON.parse(JSON.stringify(readJson({ ...file, text: after }))), expected);
    assert.ok(onlyGained(text, after));
  });
  fc.assert(keepsTheRest, { seed: 1, numRuns: 500 });
});
