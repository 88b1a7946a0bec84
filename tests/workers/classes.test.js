// A traced class works as before, also where a library knows its methods by their identity.

import { traceDurableObject } from "@x/agent-telemetry/workers";
import assert from "node:assert/strict";
import { once } from "node:events";
import { after, before, test } from "node:test";
import { recording } from "../support/telemetry.js";
import { waitFor } from "../support/waiting.js";
import { startApp } from "./start_app.js";

const EXPORTS = ["Untraced", "Direct", "Empty", "Extended"];
let app;
before(async () => {
  const durableObjects = Object.fromEntries(EXPORTS.map((className) => [className, { className, useSQLite: true }]));
  // One of the package's dependencies requires a module of Node.
  const banner = { js: "const require = (name) => process.getBuiltinModule(name);" };
  const bundling = { banner, external: ["node:*", "cloudflare:*", "path"] };
  app = await startApp("agent", { bundling, durableObjects, serviceBindings: {} });
});
after(() => app.close());

for (const name of EXPORTS) {
  test(`an agent's @callable() method answers over a WebSocket and over RPC: ${name}`, async () => {
    const socket = new WebSocket(`${app.url.replace("http", "ws")}/agents/${name.toLowerCase()}/one`);
    const frames = [];
    socket.addEventListener("message", ({ data }) => frames.push(JSON.parse(data)));
    await once(socket, "open");
    socket.send(JSON.stringify({ type: "rpc", id: "1", method: "add", args: [2, 3] }));
    socket.send(JSON.stringify({ type: "rpc", id: "2", method: "describe", args: [] }));
    const answer = (id) => waitFor(() => frames.find((frame) => frame.id === id));
    assert.equal((await answer("1")).result, 5);
    assert.match((await answer("2")).error, /not callable/);
    socket.close();

    const { result, children } = await app.trace(name);
    assert.deepEqual(result, [3, { callables: ["add"], hasContext: true, calls: 2 }]);
    const call = children.find(({ operation }) => operation === "rpc.add");
    const callee = app.records().find(({ parentSpanId }) => parentSpanId === call.spanId);
    assert.equal(callee?.name, name === "Untraced" ? undefined : "Calculator.add");
  });
}

test("an instance sees its own class, also from a listener that runs outside any call", () => {
  const { telemetry, ofKind } = recording();
  const listeners = [];
  class Room {
    isOwn = Object.hasOwn(Object.getPrototypeOf(this), "join");
    constructor() {
      listeners.push(() => [this.isOwn, this.join === Room.prototype.join, this.join()]);
    }
    join() {
      return "joined";
    }
  }
  const Traced = traceDurableObject(Room, { telemetry });
  const room = new Traced({}, {});
  assert.deepEqual([listeners[0](), ofKind("span").length], [[true, true, "joined"], 0]);
  assert.deepEqual([room instanceof Traced, room.join(), ofKind("span").length], [true, "joined", 1]);
});

test("a frozen instance still answers", async () => {
  class Room {
    fetch = () => new Response("ok");
    constructor() {
      Object.freeze(this);
    }
  }
  const room = new (traceDurableObject(Room, recording()))({}, {});
  assert.equal(await room.fetch(new Request("https://room/")).text(), "ok");
  assert.ok(room instanceof Room);
});
