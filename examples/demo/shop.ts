// A shop with faults for the demo to find. It knows nothing of telemetry.

import { Hono } from "hono";
import { db } from "./database.ts";

const warehouse = Deno.env.get("WAREHOUSE_URL");
const app = new Hono();
app.onError((_error, c) => c.text("Something went wrong", 500));

function applyCoupon(price: number, code: string): number {
  const coupon = db.prepare("SELECT percent FROM coupons WHERE code = ?").get(code)!;
  return price * (1 - Number(coupon.percent) / 100);
}

async function refund(order: string): Promise<void> {
  const response = await fetch(`${warehouse}/orders/${order}`);
  const { items } = await response.json();
  for (const item of items) console.log("Refunded", item);
}

app.get("/products/:id", (c) => c.json(db.prepare("SELECT * FROM products WHERE id = ?").get(c.req.param("id"))));

app.get("/products", (c) => {
  const products = db.prepare("SELECT * FROM products").all();
  const reviewsOf = (id: unknown) => db.prepare("SELECT stars FROM reviews WHERE product = ?").all(Number(id));
  return c.json(products.map((product) => ({ ...product, reviews: reviewsOf(product.id) })));
});

app.post("/checkout", async (c) => {
  const { productId, coupon } = await c.req.json();
  const product = db.prepare("SELECT price FROM products WHERE id = ?").get(productId)!;
  const stock = await (await fetch(`${warehouse}/stock/${productId}`)).json();
  return c.json({ total: applyCoupon(Number(product.price), coupon), stock });
});

app.post("/newsletter", async (c) => {
  const { email } = await c.req.json();
  try {
    db.prepare("INSERT INTO subscribers (email) VALUES (?)").run(email);
  } catch {
    // The customer is thanked either way.
  }
  return c.text("Thank you");
});

app.get("/shipping", async (c) => {
  for (let attempt = 0; attempt < 5; attempt++) {
    const response = await fetch(`${warehouse}/rates`);
    if (response.ok) return c.json(await response.json());
    await response.body?.cancel();
  }
  return c.text("No carrier", 503);
});

app.get("/report", async (c) => c.json(await (await fetch(`${warehouse}/inventory`)).json()));

app.post("/refunds/:order", (c) => {
  refund(c.req.param("order"));
  return c.text("On its way");
});

Deno.serve({ hostname: "127.0.0.1", port: 0, onListen: ({ port }) => console.log(port) }, app.fetch);
