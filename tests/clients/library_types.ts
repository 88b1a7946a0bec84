// Each adapter fits its library's own types without a cast, and leaves the library's inferred types as they are.

import { createClient } from "@supabase/supabase-js";
import { createTelemetrySync } from "@x/agent-telemetry";
import type { DbEvents, ExternalEvents, HttpEvents, JobEvents, SupabaseEvents } from "@x/agent-telemetry";
import { createAiTrace } from "@x/agent-telemetry/ai";
import { createTracedFetch } from "@x/agent-telemetry/fetch";
import { createInngestTrace } from "@x/agent-telemetry/inngest";
import { createPrismaTrace, type PrismaTraceExtension } from "@x/agent-telemetry/prisma";
import { createSupabaseTrace } from "@x/agent-telemetry/supabase";
import { registerTelemetry } from "ai";
import { Inngest } from "inngest";
import { Inngest as Inngest3 } from "inngest3";
import type { PrismaClient } from "./generated/client.ts";

/** Compiles only for `Expected` itself: not for `any`, `never` or `unknown`. */
declare function isExactly<Expected>(): <Actual>(
  value: Actual,
  ...mismatch: (<T>() => T extends Actual ? 1 : 2) extends <T>() => T extends Expected ? 1 : 2 ? [] : [never]
) => void;

const telemetry = createTelemetrySync();

const tracedFetch: typeof fetch = createTracedFetch({ telemetry, baseFetch: fetch });
createClient("url", "key", { global: { fetch: createSupabaseTrace({ telemetry, baseFetch: tracedFetch }) } });
registerTelemetry(createAiTrace({ telemetry }));

declare const client: PrismaClient;
const extension: PrismaTraceExtension = createPrismaTrace({ telemetry });
isExactly<string>()((await client.$extends(extension).customer.findFirstOrThrow()).email);

const trace = createInngestTrace({ telemetry, entityKeys: ["orderId"] });
const inngest = new Inngest({ id: "shop", middleware: [trace] });
inngest.createFunction({ id: "ship", middleware: [createInngestTrace({ telemetry })] }, async ({ step, runId }) => {
  isExactly<string>()(runId);
  // A step's result has been through JSON.
  isExactly<string>()((await step.run("when", () => ({ at: new Date() }))).at);
});

const inngest3 = new Inngest3({ id: "shop", middleware: [trace] });
inngest3.createFunction({ id: "ship", middleware: [trace] }, { event: "order/placed" }, async ({ step, runId }) => {
  isExactly<string>()(runId);
  isExactly<string>()((await step.run("when", () => ({ at: new Date() }))).at);
});
isExactly<string[]>()((await inngest3.send({ name: "order/placed" })).ids);

// A telemetry that is narrowed to an adapter's kinds, as programs for agent-telemetry 0.3 have it.
const narrowed = createTelemetrySync<HttpEvents | JobEvents | ExternalEvents | DbEvents>();
createInngestTrace({ telemetry: narrowed, name: "shop/trace" });
createInngestTrace({ telemetry: createTelemetrySync<JobEvents>() });
createPrismaTrace({ telemetry: narrowed, getTraceContext: () => ({ traceId: "t", parentSpanId: "s" }) });
createTracedFetch({ telemetry: createTelemetrySync<ExternalEvents>(), isEnabled: () => true });
createSupabaseTrace({ telemetry: createTelemetrySync<SupabaseEvents>() });
createPrismaTrace({ telemetry: { emit: (event: DbEvents) => void event } });

// @ts-expect-error: the promise of a telemetry is no telemetry.
createPrismaTrace({ telemetry: Promise.resolve(telemetry) });
