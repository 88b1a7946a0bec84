// How a command is put together for Windows. Nothing here runs on Windows: the rules of its parsers are written out.

import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { batchCommandLine, findOnWindows } from "../../src/cli/run/start_program.ts";

/** One reading by `cmd.exe`. It fails on anything that the shell would act on. */
function readByCmd(line) {
  assert.doesNotMatch(line, /%\w+%/);
  return line.replace(
    /\^([^])|["&|<>()]/g,
    (match, escaped) => escaped ?? assert.fail(`${match} is not escaped`),
  );
}

/** The arguments as a program's C runtime splits them. */
function splitByProgram(line) {
  return [...line.matchAll(/"((?:\\[^]|[^"\\])*)"|\S+/g)].map((
    [word, quoted],
  ) =>
    quoted === undefined
      ? word
      : quoted.replace(/(\\+)("|$)/g, (_, slashes, quote) => "\\".repeat(slashes.length >> 1) + quote)
  );
}

const arrived = (args) =>
  splitByProgram(readByCmd(readByCmd(batchCommandLine(["npm.cmd", ...args]))))
    .slice(1);

test("arguments reach the program behind a batch file as they were given", () => {
  const args = [
    "run",
    "C:\\my dir\\",
    "%PATH%",
    'say "hi"',
    "a&b|c",
    "",
    "^",
    '\\"',
  ];
  assert.deepEqual(arrived(args), args);
  const argument = fc.string({ unit: fc.constantFrom(...'aé \\"%^&|<>()!=') });
  fc.assert(
    fc.property(
      fc.array(argument),
      (args) => assert.deepEqual(arrived(args), args),
    ),
    { seed: 1 },
  );
});

test("a line break, which no batch file can be given, is refused", () => {
  assert.throws(() => batchCommandLine(["npm.cmd", "a\nb"]), /line break/);
});

test("a program is found by PATH and PATHEXT, so that an .exe needs no shell", () => {
  const files = [
    "C:\\Program Files\\nodejs\\node.EXE",
    "C:\\tools\\npm",
    "C:\\tools\\npm.CMD",
  ];
  const env = {
    Path: '"C:\\Program Files\\nodejs";C:\\tools',
    PATHEXT: ".EXE;.CMD",
  };
  const found = ["node", "npm", "C:\\tools\\npm.CMD", "dir"].map((name) =>
    findOnWindows(name, env, (path) => files.includes(path))
  );
  assert.deepEqual(found, [files[0], files[2], files[2], undefined]);
});
