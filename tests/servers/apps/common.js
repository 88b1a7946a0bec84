// What the apps have in common. None of them imports the package.

import { createServer } from "node:http";

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
export const forever = () => new Promise(() => {});

export function listen(listener, server = createServer(listener)) {
  return new Promise((resolve) => server.listen(0, "127.0.0.1", () => resolve(server.address().port)));
}

/** Serves a `(request) => Response` handler as an app for the running runtime would. */
export async function serveFetch(fetch) {
  if (globalThis.Deno) {
    return Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, fetch)
      .addr.port;
  }
  if (globalThis.Bun) {
    return globalThis.Bun.serve({ hostname: "127.0.0.1", port: 0, fetch }).port;
  }
  const { getRequestListener } = await import("@hono/node-server");
  return listen(getRequestListener(fetch));
}

/** Rows of a report, one each 40 ms. With a `count`, the report breaks after so many. */
export async function* rows(count = Infinity) {
  for (let row = 0; row < count; row++) {
    yield new TextEncoder().encode(`${row},x\n`);
    await sleep(40);
  }
  throw new RangeError("The report broke");
}

export function webStream(chunks) {
  return new ReadableStream({ pull: async (controller) => controller.enqueue((await chunks.next()).value) });
}

/** An error like those of the SDKs of OpenAI and Stripe. */
export function apiError() {
  return Object.assign(new Error("Incorrect API key"), { status: 401, headers: new Headers(), requestID: "r1" });
}

export const REFUSAL = { error: "name is required", password: "hunter2", url: "/signup?email=hunter2" };
