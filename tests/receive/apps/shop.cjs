// An Express app on PostgreSQL, with an N+1 and some bugs. It knows nothing of this package.

const { trace } = require("@opentelemetry/api");
const express = require("express");
const { Pool } = require("pg");
const process = require("node:process");

const pool = new Pool({ connectionString: process.env.DATABASE_URL });
const app = express();
app.use(express.json());

app.get("/orders/:id", async (_req, res) => {
  for (let id = 0; id < 12; id++) {
    await pool.query(
      `SELECT * FROM items WHERE id = ${id} AND owner = 'ada@shop.test'`,
    );
  }
  res.json({});
});

app.get("/bugs/:column", async (req, res) => {
  res.json(await pool.query(`SELECT ${req.params.column} FROM items`));
});

app.get("/lookup", async (req, res) => {
  res.json(
    await pool.query("SELECT * FROM items WHERE id = $1", [req.query.email]),
  );
});

app.get("/mistake", (req, res) => res.json(req.user.name));

app.get("/price", async (_req, res) => {
  await trace.getTracer("shop").startActiveSpan("price cart", async (span) => {
    await pool.query("SELECT count(*) FROM items");
    span.end();
  });
  const answer = await fetch(
    `${process.env.STOCK_URL}/stock?email=ada@shop.test`,
  );
  res.json(await answer.json());
});

app.use((error, _req, res, _next) => res.status(500).json({ error: error.name }));

pool.query("CREATE TABLE IF NOT EXISTS items (id int, owner text)").then(() => {
  const server = app.listen(
    0,
    "127.0.0.1",
    () => console.log(`listening on http://127.0.0.1:${server.address().port}`),
  );
});
