// Lines are lines of the source: through a bundle, a build that changed since, and webpack's evaluated modules.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { build, transform } from "esbuild";
import { readLog, tempDir } from "../support/files.js";
import { cli, run } from "../support/processes.js";
import { ROOT, RUNTIMES } from "../support/runtimes.js";

const PRICE = `import { check } from "checker";
interface Cart {
  total: number;
}

export function price(cart: Cart): number {
  check(cart.total);
  return cart.total;
}`;

const appThat = (setUp, load = 'const { price } = await import("./dist/price.mjs");') =>
  `import { createTelemetry } from "${ROOT}mod.ts";
  import { instrument } from "${ROOT}instrument.ts";
  const telemetry = await createTelemetry();
  ${setUp}
  ${load}
  try {
    price({ total: -1 });
  } catch (error) {
    telemetry.captureException(error);
  }`;
const INSTRUMENT = "await instrument({ telemetry });";

function write(root, files) {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), content);
  }
}

async function project(app, sourcemap = true) {
  const root = tempDir();
  write(root, {
    "app.mjs": app,
    "src/price.ts": PRICE,
    "node_modules/checker/index.js": 'export function check(n) {\n  if (n < 0) throw new RangeError("negative");\n}',
  });
  const options = { entryPoints: ["src/price.ts"], outfile: "dist/price.mjs", format: "esm", bundle: true, sourcemap };
  await build({ absWorkingDir: root, ...options });
  return root;
}

async function runApp(root, runtime = "node24") {
  const { code, stderr } = await run([...RUNTIMES[runtime], "app.mjs"], { cwd: root });
  assert.equal(code, 0, stderr);
}

const summaryOf = async (root) => (await cli(["summary"], { cwd: root })).stdout;

for (const [runtime, sourcemap] of [["node24", true], ["node20", "inline"], ["deno", true], ["bun", "external"]]) {
  test(`${runtime}: a bundle's frames are mapped as they are recorded, and its packages are not the app`, async () => {
    const root = await project(appThat(INSTRUMENT), sourcemap);
    await runApp(root, runtime);
    rmSync(join(root, "dist"), { recursive: true });
    assert.match(await summaryOf(root), /at src\/price\.ts:7:\d+/);
  });
}

test("the reader maps what was recorded unmapped, but not through a newer build", async () => {
  const root = await project(appThat(""));
  await runApp(root);
  assert.match(await summaryOf(root), /at src\/price\.ts:7:3/);
  write(root, { "dist/price.mjs": readFileSync(join(root, "dist/price.mjs")) });
  assert.match(await summaryOf(root), /at dist\/price\.mjs:/);
});

test("a file that is built again under a running process is not mapped, then or later", async () => {
  const rebuild = `const { price } = await import("./dist/price.mjs");
    (await import("node:fs")).utimesSync("dist/price.mjs", new Date(), new Date());`;
  const root = await project(appThat(INSTRUMENT, rebuild));
  await runApp(root);
  assert.match(await summaryOf(root), /at dist\/price\.mjs:/);
});

test("a module that webpack evaluates has its line if it was mapped in time, and else only its file", async () => {
  const source = 'interface Cart {\n  total: number;\n}\nexport function price(_: Cart) {\n  throw new Error("no");\n}';
  const { code, map } = await transform(source, { loader: "ts", format: "cjs", sourcemap: true });
  const json = JSON.stringify({ ...JSON.parse(map), sources: ["webpack://shop/./src/price.ts?1a2b"] });
  const evaluated = `${code}//# sourceMappingURL=data:application/json;base64,${Buffer.from(json).toString("base64")}
//# sourceURL=webpack-internal:///(rsc)/./src/price.ts\n`;
  const load = 'const { price } = (await import("./dist/main.cjs")).default;';
  for (const [setUp, place] of [[INSTRUMENT, /at src\/price\.ts:5:9/], ["", /at src\/price\.ts \(/]]) {
    const root = tempDir();
    const bundle = `eval(${JSON.stringify(evaluated)});`;
    write(root, { "app.mjs": appThat(setUp, load), "src/price.ts": source, "dist/main.cjs": bundle });
    await runApp(root);
    assert.ok(readLog(join(root, "logs")).some(({ exception }) => exception));
    assert.match(await summaryOf(root), place);
  }
});

test("a package whose map names sources in the project is not taken for the app", async () => {
  const root = tempDir();
  const source = 'export function check(): void {\n  throw new RangeError("negative");\n}';
  const { code } = await transform(source, {
    loader: "ts",
    format: "cjs",
    sourcemap: "inline",
    sourcefile: "../../src/check.ts",
  });
  const load = 'const { check: price } = (await import("./node_modules/orm/check.js")).default;';
  write(root, {
    "node_modules/orm/check.js": code,
    "app.mjs": appThat(`process.setSourceMapsEnabled(true); ${INSTRUMENT}`, load),
  });
  await runApp(root);
  assert.match(readLog(join(root, "logs")).at(-1).exception.stack, /node_modules\/orm\/check.ts:2/);
  assert.match(await summaryOf(root), /at app\.mjs:7:\d+/);
});
