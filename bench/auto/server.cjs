// The plain Express app that auto.bench.js traces. It knows nothing of telemetry.

const process = require("node:process");
const express = require("express");

const app = express();
let select;

app.get("/users/:id", (req, res) => res.json({ id: req.params.id }));

app.get("/queries", (_req, res) => {
  select ??= new (require("node:sqlite").DatabaseSync)(":memory:").prepare("SELECT ? AS id");
  res.json(Array.from({ length: 100 }, (_, id) => select.get(id)).length);
});

app.get("/usage", (_req, res) => {
  const { user, system } = process.cpuUsage();
  globalThis.gc();
  res.json({
    cpuBefore: user + system,
    cpuAfter: Object.values(process.cpuUsage()).reduce((a, b) => a + b),
    ...process.memoryUsage(),
  });
});

const server = app.listen(
  0,
  "127.0.0.1",
  () => console.log(`port ${server.address().port} after ${performance.now()} ms`),
);
