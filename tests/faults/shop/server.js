// An app with the faults of an ordinary day. It knows nothing of telemetry. Each faulty line ends with its name.

import process from "node:process";
import express from "express";
import pg from "pg";

const pool = new pg.Pool({ connectionString: process.env.DATABASE_URL });
const smallPool = new pg.Pool({ connectionString: process.env.DATABASE_URL, max: 1 });
const app = express();
app.use(express.json());

app.get("/health", (_req, res) => res.json({ ok: true }));

app.post("/login", (req, res) => res.sendStatus(req.body.password === "right" ? 200 : 401));

app.get("/account", () => {
  throw Object.assign(new Error("Sign in first"), { status: 401 });
});

app.post("/users", async (req, res) => {
  if (!req.body.email) return res.status(400).json({ error: "email is required" });
  try {
    await pool.query("insert into users (email) values ($1)", [req.body.email]);
    res.sendStatus(201);
  } catch (error) {
    res.sendStatus(error.code === "23505" ? 409 : 500);
  }
});

app.get("/orders", async (_req, res) => {
  const { rows: orders } = await pool.query("select id from orders");
  for (const order of orders) {
    order.items = (await pool.query("select name from items where order_id = $1", [order.id])).rows; // n+1
  }
  res.json(orders);
});

app.get("/report", async (_req, res) => {
  res.json((await pool.query("select pg_sleep(1.1), count(*) from orders")).rows); // slow query
});

app.get("/cart", (req, res) => {
  res.json({ total: req.query.cart.total }); // thrown
});

app.get("/profile", (_req, res) => {
  try {
    res.json(new URL("no address")); // printed
  } catch (error) {
    console.log("could not load the profile", error);
    res.json({});
  }
});

async function tryQuery(sql) {
  await Promise.resolve();
  return await pool.query(sql).catch(() => ({ rows: [] })); // silent
}

app.get("/stats", async (_req, res) => {
  const result = await tryQuery("select totl from orders"); // calls the wrapper
  res.json(result.rows);
});

function fail(res, error) {
  res.status(500).json({ error }); // bare 500
}

app.get("/export", (_req, res) => {
  fail(res, "export failed"); // calls the helper
});

app.post("/coupons", (req, res) => {
  if (!req.body.Code) return res.status(422).json({ error: "Code is required" }); // refuses
  res.sendStatus(201);
});

app.get("/forgetful", () => {}); // never answers

app.post("/stock", async (_req, res) => {
  await pool.query("update stock set amount = amount - 1 where id = 1"); // locked
  res.sendStatus(204);
});

app.get("/leaky", async (_req, res) => {
  const client = await smallPool.connect(); // leaks
  res.json((await client.query("select 1 as one")).rows);
});

function burn(ms) {
  for (const end = Date.now() + ms; Date.now() < end;) Math.sqrt(end); // blocks
}

app.get("/hash", (_req, res) => {
  burn(1300);
  res.sendStatus(200);
});

async function sendReceipt(order) {
  await pool.query("select 1");
  return order.customer.email; // crashes
}

app.post("/checkout", (_req, res) => {
  sendReceipt({});
  res.sendStatus(202);
});

const server = app.listen(0, "127.0.0.1", () => console.log(`listening on ${server.address().port}`));
