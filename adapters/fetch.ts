/**
 * A traced `fetch`: one `external.call` record for each call.
 *
 * @module
 */

import { attempt } from "../src/core/attempt.ts";
import { checkTypes } from "../src/core/check_option.ts";
import type { ExternalCallEvent } from "../src/core/records/records.ts";
import { checkKnownOptions } from "../src/core/warn.ts";
import type { FetchFn } from "../src/instrument/outbound/fetch_arguments.ts";
import {
  checkHttpCallOptions,
  describeExternalCall,
  HTTP_CALL_OPTIONS,
  type HttpCallOptions,
  instrumentFetch,
} from "../src/instrument/outbound/http_call.ts";

export type { FetchFn, HttpCallOptions };
export type { AdapterOptions } from "../src/instrument/adapter.ts";
export type { OutboundOptions } from "../src/instrument/outbound/call.ts";

/** The options of {@link createTracedFetch}. */
export interface TracedFetchOptions extends HttpCallOptions<ExternalCallEvent> {
  /** Called with the answer's `traceparent` header, when it has one. */
  onResponseTraceparent?: (traceparent: string) => void;
}

/**
 * Returns a `fetch` that records each call under the active span. It patches no global.
 *
 * @example
 * ```ts
 * import { createTelemetry } from "@x/agent-telemetry";
 * import { createTracedFetch } from "@x/agent-telemetry/fetch";
 *
 * const telemetry = await createTelemetry();
 * const fetch = createTracedFetch({ telemetry, propagateTo: (url) => url.hostname.endsWith(".internal") });
 * ```
 */
export function createTracedFetch(options: TracedFetchOptions): FetchFn {
  checkHttpCallOptions(options);
  checkKnownOptions(options, `${HTTP_CALL_OPTIONS} onResponseTraceparent`);
  checkTypes(options, "function", "onResponseTraceparent");
  const { onResponseTraceparent } = options;
  return instrumentFetch(options, {
    describe: describeExternalCall,
    onResponse(response) {
      const traceparent = onResponseTraceparent && response.headers.get("traceparent");
      if (traceparent) attempt(() => onResponseTraceparent(traceparent));
    },
  });
}
