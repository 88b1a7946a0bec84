/**
 * A `fetch` for supabase-js: a `db.query` record for each query, and an `external.call` for Auth, Storage and Functions.
 *
 * @module
 */

import type { SupabaseEvents } from "../src/core/records/records.ts";
import { checkKnownOptions } from "../src/core/warn.ts";
import type { FetchFn } from "../src/instrument/outbound/fetch_arguments.ts";
import {
  checkHttpCallOptions,
  HTTP_CALL_OPTIONS,
  type HttpCallOptions,
  instrumentFetch,
} from "../src/instrument/outbound/http_call.ts";
import { supabaseMapping } from "../src/integrations/supabase/mapping.ts";

export type { FetchFn, HttpCallOptions };
export type { AdapterOptions } from "../src/instrument/adapter.ts";
export type { OutboundOptions } from "../src/instrument/outbound/call.ts";

/** The options of {@link createSupabaseTrace}. */
export type SupabaseTraceOptions = HttpCallOptions<SupabaseEvents>;

/**
 * Returns a `fetch` that records each attempt of a Supabase client under the active span, without filter values or
 * bodies.
 *
 * @example
 * ```ts
 * import { createTelemetry } from "@x/agent-telemetry";
 * import { createSupabaseTrace } from "@x/agent-telemetry/supabase";
 *
 * const telemetry = await createTelemetry();
 * const options = { global: { fetch: createSupabaseTrace({ telemetry }) } }; // for createClient(url, key, options)
 * ```
 */
export function createSupabaseTrace(options: SupabaseTraceOptions): FetchFn {
  checkHttpCallOptions(options);
  checkKnownOptions(options, HTTP_CALL_OPTIONS);
  return instrumentFetch(options, supabaseMapping);
}
