/** The outbound lifecycle for `fetch`. */

import { attempt } from "../../core/attempt.ts";
import { checkTypes } from "../../core/check_option.ts";
import { currentContext, type TraceContext } from "../../core/context/context.ts";
import { describeAs, describeError } from "../../core/records/exception.ts";
import type { Propagator } from "../../core/context/propagator.ts";
import type { ExceptionInfo } from "../../core/records/records.ts";
import { redactText } from "../../core/serialize/redact.ts";
import { closeSpan, type Fields, markFailed, observe } from "../../core/context/span.ts";
import { checkPropagator, writeContext } from "../../propagation/carrier.ts";
import { inSameTraceAsDeno } from "../../propagation/deno_tracing.ts";
import { isTracing } from "../adapter.ts";
import { callRecord } from "./call_record.ts";
import {
  type FetchArguments,
  type FetchFn,
  headersOf,
  mayPropagate,
  methodOf,
  urlOf,
  withHeaders,
} from "./fetch_arguments.ts";
import { alreadyRecorded, beginWork } from "./work.ts";
import type { RecorderOptions, Work } from "../watcher.ts";
import { checkOutboundOptions, type OutboundOptions } from "./call.ts";
import { isUntraced } from "../../core/context/untraced.ts";

/** The options that every adapter around `fetch` takes. */
export interface HttpCallOptions<E> extends OutboundOptions<E> {
  /** The `fetch` to call. By default the global one, as it is at creation. */
  baseFetch?: FetchFn;
  /** Where trace headers may go. By default to the page's own origin, and nowhere on a server. */
  propagateTo?: (url: URL) => boolean;
  /** The header format to write. By default the global one. */
  propagator?: Propagator;
}

/** A request, as far as an adapter needs it to name the call. */
export interface HttpCall {
  url: URL;
  /** In upper case. */
  method: string;
  /** The headers as the caller gave them. */
  headers: RequestInit["headers"];
}

/** How an adapter maps a call onto a record. */
export interface HttpCallMapping {
  /** The record's own fields, without its outcome. */
  describe(call: HttpCall): Fields;
  /** Sees the answer before the record is emitted, and may add to it. A promise holds back the record and the answer. */
  onResponse?(response: Response, record: Fields): void | Promise<void>;
}

/** A URL in an error's message: up to a closing bracket, as Deno has it, or else to the end. */
const QUOTED_URL = /https?:\/\/(\S*(?=\))|[^]*)/g;

/** The names of {@link HttpCallOptions}. */
export const HTTP_CALL_OPTIONS = "telemetry isEnabled getTraceContext baseFetch propagateTo propagator";

export function checkHttpCallOptions(options: HttpCallOptions<never>): void {
  checkOutboundOptions(options);
  checkTypes(options, "function", "baseFetch", "propagateTo");
  checkPropagator(options.propagator);
}

/** The usual record of an HTTP call. The path loses a webhook's secret here, whatever the telemetry redacts. */
export function describeExternalCall({ url, method }: HttpCall): Fields {
  return callRecord(method, url, url.host && redactText(url.pathname));
}

/** What two layers that see the same call agree on. A call to elsewhere that a wrapper makes is one of its own. */
export function targetOf({ method, url }: HttpCall): string {
  return `${method} ${url.host}${url.pathname}`;
}

export function readCall(args: FetchArguments): HttpCall {
  const [input, init] = args;
  // As in `fetch` itself, the options' headers replace the request's.
  return {
    url: urlOf(args),
    method: methodOf(args).toUpperCase(),
    headers: init?.headers ?? (input as Request).headers,
  };
}

function withTraceHeaders(args: FetchArguments, context: TraceContext, propagator?: Propagator): FetchArguments {
  // `Headers` refuses what no header may hold, and gives the names in lower case.
  const added = new Headers();
  writeContext(context, added, propagator);
  return withHeaders(args, headersOf(args), Object.fromEntries(added));
}

export function noteStatus(record: Fields, status: number): void {
  record.status = status >= 400 ? "error" : "success";
  if (record.kind === "external.call") record.httpStatus = status;
  if (status >= 400) record.error = `HTTP ${status}`;
}

/** Runtimes quote the URL or a header's value in the errors of `fetch`. No record of such an error may. */
function hideRequestData(error: unknown): void {
  const description = describeError(error);
  for (let part: ExceptionInfo | undefined = description; part; part = part.cause) {
    const { message } = part;
    if (!message) continue;
    const safe = /invalid header/i.test(message)
      ? "Invalid header"
      : redactText(message.replace(QUOTED_URL, "[url]").split(/[?#]\S/)[0]);
    part.message = safe;
    part.stack &&= part.stack.replace(message, () => safe);
  }
  describeAs(error, description);
}

/** Marks a call as failed by an error that may quote its URL or its headers. */
export function noteFailure(record: Fields, error: unknown): void {
  hideRequestData(error);
  markFailed(record, error);
}

type FetchOptions = HttpCallOptions<never> & RecorderOptions;

function begin(
  options: FetchOptions,
  mapping: HttpCallMapping,
  args: FetchArguments,
): [work: Work, isOwn: boolean, sent: FetchArguments] {
  const call = readCall(args);
  const target = targetOf(call);
  const outer = alreadyRecorded(options, target);
  const work = outer ?? beginWork(options, mapping.describe(call), { target });
  const sent = mayPropagate(call.url, options.propagateTo) && attempt(() => {
    // A hook leaves the header that the app or its adapter has set.
    const isTaken = options.isHook && headersOf(args).has("traceparent");
    return !isTaken && withTraceHeaders(args, work.span.context, options.propagator);
  });
  return [work, !outer, sent || args];
}

/** Makes one call of `baseFetch`, emits its record, and returns the very `Response` that it got. */
export function traceFetch(
  options: FetchOptions,
  mapping: HttpCallMapping,
  baseFetch: FetchFn,
  args: FetchArguments,
): Promise<Response> {
  // With arguments that can't be read, `fetch` itself gets to say what is wrong.
  const begun = !isUntraced(currentContext()) && isTracing(options) && attempt(() => begin(options, mapping, args));
  if (!begun) return baseFetch(...args);

  // Inside another layer's record, this one still sends its headers, and an adapter still sees the answer.
  const [work, isOwn, sentArgs] = begun;
  const { span, record } = work;
  const send = (): Promise<Response> =>
    sentArgs === args ? baseFetch(...args) : inSameTraceAsDeno(span.context, () => baseFetch(...sentArgs));
  if (!isOwn && options.isHook) return send();
  const close = (): void => void (isOwn && closeSpan(work.options.telemetry, span, record));
  return observe(span.context, send, (response) => {
    const finish = (): Response => {
      close();
      return response;
    };
    attempt(() => noteStatus(record, response.status));
    const pending = attempt(() => mapping.onResponse?.(response, record));
    // This runs in a promise's `then`, which unwraps what it is given.
    return pending ? pending.then(finish, finish) as unknown as Response : finish();
  }, (error) => {
    noteFailure(record, error);
    close();
  });
}

/** A `fetch` that emits one record a call. */
export function instrumentFetch(options: FetchOptions, mapping: HttpCallMapping): FetchFn {
  // Taken now, since the result may become the global `fetch`. Workers and browsers refuse it a `this`.
  const { baseFetch = globalThis.fetch } = options;
  return (...args) => traceFetch(options, mapping, baseFetch, args);
}
