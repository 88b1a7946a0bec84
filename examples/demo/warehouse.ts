// The shop's second service. Its inventory holds everything else up, and its carrier takes only every fourth call.

import { Hono } from "hono";

const app = new Hono();

function countShelves(): number {
  let shelves = 0;
  for (const until = Date.now() + 800; Date.now() < until;) shelves++;
  return shelves;
}

app.get("/stock/:id", (c) => c.json({ left: 7 }));
app.get("/orders/:id", (c) => c.json({ lines: ["lamp"] }));
app.get("/inventory", (c) => c.json({ shelves: countShelves() }));

let calls = 0;
app.get("/rates", (c) => ++calls % 4 ? c.text("Slow down", 429) : c.json({ price: 4.9 }));

Deno.serve({ hostname: "127.0.0.1", port: 0, onListen: ({ port }) => console.log(port) }, app.fetch);
