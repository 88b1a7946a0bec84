// Bridged spans in a table, and settings and answers that could lose rows unnoticed.

import assert from "node:assert/strict";
import { text } from "node:stream/consumers";
import { after, before, test } from "node:test";
import { createTelemetrySync, memorySink } from "@x/agent-telemetry";
import { clickhouseSink } from "@x/agent-telemetry/clickhouse";
import { getTrace, listErrors, listTraces, searchEvents, summarize } from "@x/agent-telemetry/query";
import { bridgedTraffic } from "./bridged_traffic.js";
import { amidTraffic, logOf } from "../support/logs.js";
import { listen } from "../support/servers.js";
import { CLUSTER, createTables, startCluster } from "../clickhouse/cluster.js";

let cluster, file;

before(async () => {
  cluster = await startCluster();
  await createTables(cluster.urls, "--cluster", CLUSTER);
  const records = [...amidTraffic(), ...bridgedTraffic()];
  const sink = clickhouseSink({ url: cluster.url });
  for (const record of records) sink.write(JSON.stringify(record));
  await sink.close();
  file = logOf(records);
});
after(() => cluster?.stop());

test("bridged spans give the same answers as in a file", async () => {
  const questions = [
    [{}, summarize, listErrors],
    [{ route: "GET /orders/:id" }, searchEvents, getTrace],
    [{ route: "/reports/:id" }, summarize],
    [{ route: "/bugs/size" }, listTraces],
    [{ kind: "db.query" }, listTraces],
    [{ kind: "span" }, listTraces],
  ];
  for (const [filter, ...asks] of questions) {
    for (const ask of asks) {
      assert.deepEqual(
        await ask({ from: cluster.url, ...filter }),
        await ask({ from: file, ...filter }),
      );
    }
  }
  const { findings } = await summarize({
    from: cluster.url,
    route: "/orders/7",
  });
  assert.deepEqual(findings.map(({ type }) => type), ["n+1"]);
});

test("a session in the URL does not break a question", async () => {
  assert.deepEqual(
    await summarize({ from: `${cluster.url}/?session_id=mine&compress=1` }),
    await summarize({ from: file }),
  );
});

test("a profile's limit is turned off", async (t) => {
  // This server is too old for the setting, so a proxy plays it: it lists it, and cuts each answer to one row.
  const proxy = await listen(async (request, response) => {
    const url = new URL(request.url, cluster.url);
    const isLimited = url.searchParams.get("limit") !== "0";
    url.searchParams.delete("limit");
    const body = await text(request);
    const answer = await (await fetch(url, { method: "POST", body })).text();
    if (!isLimited) response.end(answer);
    else {response.end(
        body.includes("'limit'") ? '{"name":"limit","value":"1"}\n' : answer.slice(0, answer.indexOf("\n") + 1),
      );}
  });
  t.after(proxy.close);
  assert.deepEqual(
    await summarize({ from: proxy.url }),
    await summarize({ from: file }),
  );
});

test("a 200 with an exception code and no body is neither a stored batch nor an empty answer", async (t) => {
  const server = await listen((request, response) => {
    request.resume().on(
      "end",
      () => response.writeHead(200, { "x-clickhouse-exception-code": "60" }).end(),
    );
  });
  t.after(server.close);
  const memory = memorySink();
  const telemetry = createTelemetrySync({
    sinks: [clickhouseSink({ url: server.url }), memory],
  });
  telemetry.log("info", "lost");
  await telemetry.close();
  assert.equal(telemetry.stats().dropped, 1);
  assert.match(memory.events.at(-1).message, /The table does not exist/);
  await assert.rejects(
    summarize({ from: server.url }),
    /The table does not exist/,
  );
});
