import assert from "node:assert/strict";
import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { generateClient } from "../../examples/full-stack/local/prisma.js";
import { tempDir } from "../support/files.js";
import { run } from "../support/processes.js";
import { ROOT } from "../support/runtimes.js";

const FLAGS = "--strict --noEmit --skipLibCheck --allowImportingTsExtensions --module nodenext --types node".split(" ");

test("each client adapter fits its library's types without a cast", async () => {
  const cwd = tempDir();
  await generateClient(cwd);
  copyFileSync(new URL("library_types.ts", import.meta.url), join(cwd, "main.ts"));
  const { code, stdout, stderr } = await run([join(ROOT, "node_modules/.bin/tsc"), ...FLAGS, "main.ts"], { cwd });
  assert.equal(code, 0, stdout + stderr);
});
