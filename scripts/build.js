// Builds the npm package into dist/. It is JavaScript because it has to run on Node 20 alone.

import { execFileSync } from "node:child_process";
import { chmodSync, cpSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

function compile() {
  execFileSync(process.execPath, ["node_modules/typescript/bin/tsc", "-p", "scripts/tsconfig.build.json"], {
    stdio: "inherit",
  });
  // tsc rewrites the imports of JavaScript only, and older TypeScript can't follow `.ts` in a declaration.
  for (const file of readdirSync("dist", { recursive: true }).filter((name) => name.endsWith(".d.ts"))) {
    const path = `dist/${file}`;
    writeFileSync(path, readFileSync(path, "utf8").replace(/("\.\.?\/[^"]+)\.ts"/g, '$1.js"'));
    cpSync(path, `dist/commonjs/${file}`);
  }
  // Node can require an ES module, but TypeScript before 5.8 allows that only with declarations that say CommonJS.
  writeFileSync("dist/commonjs/package.json", '{ "type": "commonjs" }\n');
}

/** Each file in src/vendor re-exports one library. Bundling them leaves the package without dependencies. */
async function bundleLibraries() {
  const { metafile } = await build({
    entryPoints: ["src/vendor/*.ts"],
    outdir: "dist/src/vendor",
    bundle: true,
    minify: true,
    format: "esm",
    platform: "neutral",
    mainFields: ["module", "main"],
    conditions: ["node"],
    external: ["node:*"],
    target: "es2022",
    metafile: true,
  });
  const folders = Object.keys(metafile.inputs).map((input) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(input)?.[0]);
  return [...new Set(folders.filter(Boolean))].sort();
}

/** What is loaded ahead of an app becomes one file, since loading its modules one by one would slow every start. */
function bundlePreload() {
  const options = { bundle: true, format: "esm", platform: "node", target: "node20" };
  return build({ entryPoints: ["src/auto/entry.ts"], outfile: "dist/src/auto/entry.js", ...options });
}

function licenceOf(folder) {
  const { name, version, license } = JSON.parse(readFileSync(`${folder}/package.json`, "utf8"));
  const file = readdirSync(folder).find((entry) => /^licen[cs]e/i.test(entry));
  // Some packages ship without their licence's text, which is then kept here.
  const kept = `scripts/licences/${name.replace("/", "__")}.txt`;
  if (!file && !existsSync(kept)) throw new Error(`${name} ships no licence text: put it in ${kept}`);
  return `## ${name} ${version} (${license})\n\n${readFileSync(file ? `${folder}/${file}` : kept, "utf8")}`;
}

rmSync("dist", { recursive: true, force: true });
compile();
await bundlePreload();
// The viewer's page is served to a browser as it is written.
cpSync("src/viewer/page", "dist/src/viewer/page", { recursive: true });
const licences = (await bundleLibraries()).map(licenceOf);
writeFileSync("dist/THIRD_PARTY_LICENSES.md", ["# Bundled libraries", ...licences].join("\n\n"));
writeFileSync("dist/cli.js", `#!/usr/bin/env node\n${readFileSync("dist/cli.js", "utf8")}`);
chmodSync("dist/cli.js", 0o755);
