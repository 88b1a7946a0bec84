// A hand-written server with Vite as a middleware, whose modules' frames no runtime maps.

import { createServer } from "node:http";
import { createServer as createVite } from "vite";

const server = createServer((request, response) =>
  vite.middlewares(request, response, () => render(request, response))
);
const vite = await createVite({ server: { middlewareMode: true, hmr: { server } }, appType: "custom" });

async function render(request, response) {
  try {
    const { totalOf } = await vite.ssrLoadModule("/src/orders.ts");
    response.end(String(totalOf(request.url.slice(1))));
  } catch (error) {
    vite.ssrFixStacktrace(error);
    console.error("Rendering failed:", error);
    response.writeHead(500).end();
  }
}

server.listen(0, "127.0.0.1", () => console.log(`http://127.0.0.1:${server.address().port}/`));
