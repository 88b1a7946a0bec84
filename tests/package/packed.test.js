// The package as a user gets it: built with Node 20 alone, and installed outside the checkout.

import assert from "node:assert/strict";
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import process from "node:process";
import { before, test } from "node:test";
import { PACKAGE_NAME, VERSION } from "../../src/core/version.ts";
import { tempDir } from "../support/files.js";
import { run, start } from "../support/processes.js";
import { BINARIES, ROOT } from "../support/runtimes.js";
import { EXPORTS, specifierOf } from "./exports.js";

const env = {
  PATH: `${dirname(BINARIES.node20)}:${process.env.PATH}`,
  npm_config_prefer_offline: "true",
};
const [checkout, project] = [tempDir(), tempDir()];
const bin = join(project, "node_modules/.bin/agent-telemetry");
const COMMANDS = {
  node20: [BINARIES.node20],
  node24: [BINARIES.node24],
  deno: [BINARIES.deno, "run", "-A"],
  bun: [BINARIES.bun],
};

async function succeed(command, cwd, options) {
  const { code, stdout, stderr } = await run(command, {
    cwd,
    env,
    timeout: 150_000,
    ...options,
  });
  assert.equal(code, 0, `${command.join(" ")}\n${stdout}${stderr}`);
  return stdout;
}

async function install(what, cwd) {
  writeFileSync(join(cwd, "package.json"), '{ "type": "module" }');
  await succeed(["npm", "install", what], cwd);
  const lock = JSON.parse(readFileSync(join(cwd, "package-lock.json"), "utf8"));
  assert.deepEqual(Object.keys(lock.packages), [
    "",
    "node_modules/@x/agent-telemetry",
  ]);
}

const FAILING_APP = `import { createTelemetry } from "@x/agent-telemetry";
import { traceHandler } from "@x/agent-telemetry/serve";
const telemetry = await createTelemetry();
const handler = () => telemetry.withSpan("price cart", async () => { throw new RangeError("no price"); });
await traceHandler(handler, { telemetry })(new Request("http://127.0.0.1/cart")).catch(() => {});`;
const ITS_TRACE = /GET \/cart[^]*price cart[^]*RangeError[^]*no price[^]*app\.js:4/;

before(async () => {
  const files = await succeed([
    "git",
    "ls-files",
    "--cached",
    "--others",
    "--exclude-standard",
  ], ROOT);
  for (const file of files.trim().split("\n")) {
    if (existsSync(join(ROOT, file))) {
      cpSync(join(ROOT, file), join(checkout, file));
    }
  }
  await succeed(["npm", "install"], checkout);
  await succeed(["npm", "pack"], checkout);
  await install(
    join(checkout, readdirSync(checkout).find((name) => name.endsWith(".tgz"))),
    project,
  );
  writeFileSync(join(project, "app.js"), FAILING_APP);
});

for (const [runtime, command] of Object.entries(COMMANDS)) {
  test(`${runtime}: writes a trace, and reads it back with the command`, async () => {
    const options = { env: { ...env, AGENT_TELEMETRY_DIR: tempDir() } };
    await succeed([...command, "app.js"], project, options);
    const cli = runtime === "node20" ? [bin] : [...command, "node_modules/@x/agent-telemetry/dist/cli.js"];
    assert.match(
      await succeed([...cli, "trace", "last"], project, options),
      ITS_TRACE,
    );
  });
}

test("every entrypoint can be required, exports what it promises, and does nothing on import", async () => {
  const { "./auto": _, ...quiet } = EXPORTS;
  const script = `const fail = () => process.exit(9);
    globalThis.setTimeout = globalThis.setInterval = Math.random = crypto.getRandomValues = globalThis.fetch = fail;
    const names = ${JSON.stringify(Object.keys(quiet).map(specifierOf))}.map((name) => Object.keys(require(name)));
    if (globalThis[Symbol.for("agent-telemetry")]) fail();
    console.log(JSON.stringify(names));`;
  const exported = JSON.parse(
    await succeed(
      [BINARIES.node20, "--input-type=commonjs", "-e", script],
      project,
    ),
  );
  assert.deepEqual(
    exported,
    Object.values(quiet).map((names) => names.split(/\s+/).sort()),
  );
});

test("the bundled libraries work, and come with their licences", async () => {
  const licences = readFileSync(
    join(
      project,
      "node_modules/@x/agent-telemetry/dist/THIRD_PARTY_LICENSES.md",
    ),
    "utf8",
  );
  for (
    const name of [
      "hono",
      "web-vitals",
      "@rrweb/record",
      "@rrweb/replay",
      "@modelcontextprotocol/server",
    ]
  ) {
    assert.ok(licences.includes(`## ${name} `), name);
  }
  await succeed([BINARIES.node20, "app.js"], project);
  await assertServes([bin], project);
});

/** The two commands that load a library: the MCP server answers, and the viewer serves its page. */
async function assertServes(cli, cwd) {
  const mcp = start([...cli, "mcp"], { cwd, env });
  const viewer = start([...cli, "view", "--port", "0"], { cwd, env });
  try {
    const params = {
      protocolVersion: "2025-06-18",
      capabilities: {},
      clientInfo: { name: "test", version: "1" },
    };
    mcp.child.stdin.write(
      JSON.stringify({ jsonrpc: "2.0", id: 1, method: "initialize", params }) +
        "\n",
    );
    await mcp.printed(/"serverInfo"/);
    const [url] = await viewer.printed(/http:\/\/(127\.0\.0\.1|localhost):\d+/);
    const [, script] = /<script[^>]* src="([^"]+)"/.exec(
      await (await fetch(url)).text(),
    );
    assert.equal((await fetch(new URL(script, url))).status, 200);
    assert.match(
      await (await fetch(`${url}/vendor/rrweb_replay.ts`)).text(),
      /Replayer/,
    );
  } finally {
    await Promise.all([mcp.stop(), viewer.stop()]);
  }
}

test("a TypeScript consumer type-checks under nodenext and bundler, with no other types installed", async () => {
  const imports = Object.keys(EXPORTS).map((entry, i) => `import * as entry${i} from "${specifierOf(entry)}";\n`);
  writeFileSync(
    join(project, "consumer.ts"),
    imports.join("") +
      readFileSync(new URL("consumer.ts.txt", import.meta.url)),
  );
  for (
    const [module, resolution] of [["nodenext", "nodenext"], [
      "esnext",
      "bundler",
    ]]
  ) {
    const flags = [
      "--noEmit",
      "--strict",
      "--target",
      "es2022",
      "--module",
      module,
      "--moduleResolution",
      resolution,
    ];
    await succeed([
      join(ROOT, "node_modules/.bin/tsc"),
      ...flags,
      "consumer.ts",
    ], project);
  }
});

test("a CommonJS project compiles with an older TypeScript, and runs", async () => {
  const cwd = join(project, "commonjs");
  const imports = Object.keys(EXPORTS).map((entry, i) => `import type * as entry${i} from "${specifierOf(entry)}";\n`);
  const app = `import { telemetry } from "@x/agent-telemetry/auto";
    import { currentContext } from "@x/agent-telemetry";
    telemetry.withSpan("boot", () => console.log(currentContext()!.traceId.length));`;
  mkdirSync(cwd);
  writeFileSync(join(cwd, "package.json"), "{}");
  writeFileSync(join(cwd, "main.ts"), imports.join("") + app);
  const tsc = [
    BINARIES.node24,
    join(import.meta.dirname, "node_modules/typescript5/bin/tsc"),
  ];
  for (const module of ["commonjs", "node16"]) {
    await succeed(
      [
        ...tsc,
        "--strict",
        "--skipDefaultLibCheck",
        "--target",
        "es2022",
        "--module",
        module,
        "main.ts",
      ],
      cwd,
    );
    assert.equal(await succeed([BINARIES.node20, "main.js"], cwd), "32\n");
  }
  assert.match(await succeed([bin, "traces"], cwd), /boot/);
});

test("a git URL installs the same one package", async () => {
  const identity = [
    "-c",
    "user.name=test",
    "-c",
    "user.email=test@example.com",
  ];
  for (
    const args of [["init"], ["add", "."], [
      ...identity,
      "commit",
      "-m",
      "test",
    ]]
  ) {
    await succeed(["git", ...args], checkout);
  }
  const cwd = tempDir();
  await install(`git+file://${checkout}`, cwd);
  assert.match(
    await succeed(
      [join(cwd, "node_modules/.bin/agent-telemetry"), "--help"],
      cwd,
    ),
    /summary/,
  );
});

test("the JSR module has the same entrypoints and version, and works from a Deno project", async () => {
  const [jsr, npm] = ["deno.json", "package.json"].map((name) => JSON.parse(readFileSync(join(ROOT, name), "utf8")));
  assert.deepEqual(Object.keys(jsr.exports), Object.keys(npm.exports));
  assert.deepEqual(
    Object.keys(jsr.exports).sort(),
    [...Object.keys(EXPORTS), "./cli"].sort(),
  );
  for (const { name, version } of [jsr, npm]) {
    assert.deepEqual([name, version], [PACKAGE_NAME, VERSION]);
  }
  for (const [name, specifier] of Object.entries(jsr.imports)) {
    assert.equal(specifier, `npm:${name}@^${npm.devDependencies[name]}`);
  }

  const cwd = tempDir();
  const config = {
    links: [checkout],
    imports: { "@x/agent-telemetry": "jsr:@x/agent-telemetry" },
  };
  writeFileSync(join(cwd, "deno.json"), JSON.stringify(config));
  writeFileSync(join(cwd, "app.js"), FAILING_APP);
  await succeed([...COMMANDS.deno, "app.js"], cwd);
  // A Deno project has no DOM types, which only the page's own entrypoints may need.
  const onServers = Object.keys(EXPORTS).filter((entry) => !entry.startsWith("./browser/"));
  writeFileSync(
    join(cwd, "typed.ts"),
    onServers.map((entry) => `import "${specifierOf(entry)}";`).join("\n"),
  );
  await succeed([BINARIES.deno, "check", "--all", "typed.ts"], cwd);
  const cli = [...COMMANDS.deno, "jsr:@x/agent-telemetry/cli"];
  assert.match(await succeed([...cli, "trace", "last"], cwd), ITS_TRACE);
  await assertServes(cli, cwd);
});
