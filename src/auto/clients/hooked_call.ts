/** What the hooks of all HTTP clients share. */

import { currentContext } from "../../core/context/context.ts";
import { closeSpan } from "../../core/context/span.ts";
import { isUntraced } from "../../core/context/untraced.ts";
import {
  describeExternalCall,
  type HttpCall,
  type HttpCallMapping,
  noteFailure,
  noteStatus,
  targetOf,
} from "../../instrument/outbound/http_call.ts";
import { beginWork, enclosingWork, isOpen } from "../../instrument/outbound/work.ts";
import type { Work } from "../../instrument/watcher.ts";
import { supabaseMapping } from "../../integrations/supabase/mapping.ts";
import { replacesSdkHeader } from "../../otel/own_sdk.ts";
import { writeContext } from "../../propagation/carrier.ts";
import type { HookOptions } from "../hook.ts";

const PLAIN: HttpCallMapping = { describe: describeExternalCall };
const SUPABASE_PATH = /\/(?:rest|auth|storage|functions)\/v\d+\//;
const OTLP_PATH = /\/v1\/(?:traces|logs|metrics)$/;

/** Other services have such paths too. A self-hosted Supabase is known by the headers of its clients. */
function isSupabase({ url, headers }: HttpCall): boolean {
  if (!SUPABASE_PATH.test(url.pathname)) return false;
  const sent = new Headers(headers);
  return /\.supabase\.(?:co|in)$/.test(url.hostname) || sent.has("apikey") ||
    /^(?:supabase|postgrest|storage|gotrue|auth)-/.test(sent.get("x-client-info") ?? "");
}

/** How to record a call, if at all. The exports of the app's own OpenTelemetry would bury what they carry. */
export function mappingOf(call: HttpCall): HttpCallMapping | undefined {
  const { method, url } = call;
  if (!/^https?:$/.test(url.protocol) || method === "POST" && OTLP_PATH.test(url.pathname)) return undefined;
  return isSupabase(call) ? supabaseMapping : PLAIN;
}

/** The headers of a request that has not been sent yet. */
export interface OutgoingHeaders {
  has(name: string): boolean;
  add(name: string, value: string): void;
}

/** Follows the requests of a client that reports them on channels. Their later events come in any context. */
export interface CallTracker {
  begin(request: object, call: HttpCall, headers: OutgoingHeaders | undefined): void;
  answer(request: object, status: number): void;
  fail(request: object, error: unknown): void;
}

export function createCallTracker({ telemetry, propagateTo }: HookOptions): CallTracker {
  const options = { telemetry, isHook: true };
  const calls = new WeakMap<object, Work>();

  function end(request: object, noteOutcome: (work: Work) => void): void {
    const work = calls.get(request);
    if (!work || !isOpen(work)) return;
    noteOutcome(work);
    closeSpan(telemetry, work.span, work.record);
  }

  return {
    begin(request, call, headers) {
      // Under a traced `fetch` these are its own requests, one for each redirect.
      const isRecorded = calls.has(request) || enclosingWork()?.target || isUntraced(currentContext());
      const mapping = !isRecorded && mappingOf(call);
      if (!mapping) return;
      const work = beginWork(options, mapping.describe(call), { target: targetOf(call) });
      calls.set(request, work);
      if (headers && propagateTo(call.url) && (!headers.has("traceparent") || replacesSdkHeader())) {
        const added = new Headers();
        writeContext(work.span.context, added);
        for (const [name, value] of added) if (name === "traceparent" || !headers.has(name)) headers.add(name, value);
      }
    },
    answer: (request, status) => end(request, ({ record }) => noteStatus(record, status)),
    fail: (request, error) => end(request, ({ record }) => noteFailure(record, error)),
  };
}
