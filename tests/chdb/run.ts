/**
 * Checks the SQL against a current ClickHouse. It is no part of `deno task test`, since `chdb` is over 500 MB.
 *
 *     deno task test:chdb
 */

import { installNodeVersions, installNpmPackages, mustRun, setUp } from "../../scripts/setup.ts";
import { BINARIES } from "../support/runtimes.js";

await setUp();
await installNodeVersions();
await installNpmPackages("tests/chdb");
await mustRun(BINARIES.node24, ["--test-reporter=spec", "tests/chdb/check.js"]);
