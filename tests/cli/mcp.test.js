import assert from "node:assert/strict";
import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Client } from "@modelcontextprotocol/client";
import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";
import { ask } from "../../src/cli/questions.ts";
import { amidTraffic, logOf } from "../support/logs.js";
import { cli } from "../support/processes.js";
import { QUIET_ENV, ROOT, RUNTIMES } from "../support/runtimes.js";
import { FAULTS, seededRandom, toLines } from "../support/traffic.js";

const records = amidTraffic(FAULTS.crash(seededRandom(1)));

for (const [runtime, [command, ...flags]] of Object.entries(RUNTIMES)) {
  test(`the tools give the commands' text to the official client, on ${runtime}`, async (t) => {
    const from = logOf(records);
    const client = new Client({ name: "test", version: "1" });
    const args = [...flags, join(ROOT, "cli.ts"), "mcp", "--from", from];
    await client.connect(new StdioClientTransport({ command, args, env: QUIET_ENV }));
    t.after(() => client.close());
    const callTool = (name, args) => client.callTool({ name, arguments: args });

    const cases = {
      summary: ["summary", {}],
      list_traces: ["traces", { slowerThan: "200ms", limit: 3 }],
      get_trace: ["trace", { traceId: records[0].traceId }],
      list_errors: ["errors", { maxTokens: 100 }],
      search_events: ["search", { text: "price", errors: true }],
      diff: ["diff", {}],
    };
    assert.deepEqual((await client.listTools()).tools.map(({ name }) => name), Object.keys(cases));
    for (const [name, [question, args]] of Object.entries(cases)) {
      assert.deepEqual((await callTool(name, args)).content, [{
        type: "text",
        text: (await ask(question, { from, ...args })).text(),
      }]);
    }

    for (
      const [name, args] of [["get_trace", { traceId: "new" }], ["summary", { since: "soon" }], ["summary", { from }]]
    ) {
      assert.equal((await callTool(name, args)).isError, true);
    }
    const blanks = { since: "", slowerThan: "", entity: "", limit: "", errors: "", route: null };
    assert.deepEqual(await callTool("summary", blanks), await callTool("summary", {}));
    appendFileSync(from, toLines([{ ...records[0], traceId: "new" }]));
    assert.match((await callTool("get_trace", { traceId: "new" })).content[0].text, /^trace new FAILED/);
  });
}

test("the server ends when its input does", async () => {
  assert.deepEqual(await cli(["mcp"]), { code: 0, signal: null, stdout: "", stderr: "" });
});
