import { AsyncLocalStorage } from "node:async_hooks";
import { Hono } from "hono";
import { openTelemetry, ours } from "./writers.js";

const MIDDLEWARE = {
  bare: () => ({ flush() {} }),
  /** What any tracing middleware has to do: enter a context, read three headers, set three variables and a header. */
  floor() {
    const storage = new AsyncLocalStorage();
    const [traceId, spanId] = ["4bf92f3577b34da6a3ce929d0e0e4736", "00f067aa0ba902b7"];
    async function middleware(c, next) {
      const { headers } = c.req.raw;
      const context = ["traceparent", "baggage", "x-telemetry-session"].map((name) => headers.get(name));
      c.set("traceId", traceId);
      c.set("spanId", spanId);
      c.set("traceFlags", "01");
      await storage.run(context, next);
      c.res.headers.set("traceparent", `00-${traceId}-${spanId}-01`);
    }
    return { middleware, flush() {} };
  },
  async ours(dir) {
    const { createHonoTrace } = await import("@x/agent-telemetry/hono");
    const telemetry = await ours(dir);
    return { middleware: createHonoTrace({ telemetry }), flush: telemetry.flush };
  },
  async otel(dir) {
    const { httpInstrumentationMiddleware } = await import("@hono/otel");
    const { flush } = await openTelemetry(dir);
    return { middleware: httpInstrumentationMiddleware(), flush };
  },
};

/** One small app, with the named contender's middleware. */
export async function honoApp(contender, dir) {
  const { middleware, flush } = await MIDDLEWARE[contender](dir);
  const app = new Hono();
  if (middleware) app.use(middleware);
  app.get("/users/:id", (c) => c.json({ id: c.req.param("id") }));
  return { app, flush };
}
