/** The `site` and the `detail` of an answer from 400 up. */

import type { Fields } from "../../core/context/span.ts";
import { redactText } from "../../core/serialize/redact.ts";
import { withoutInputFields, withoutPrivateData } from "../../instrument/echoed_input.ts";
import type { InboundRequest } from "../../instrument/inbound/request.ts";
import { withoutFailedValues } from "../../instrument/query/failed_values.ts";
import { callerInText, captureStack } from "../../source/call_site.ts";
import { ownLine, registeringLine } from "./own_line.ts";

/** One step towards an answer: its status was set, or it was made or sent. */
export interface Step {
  status: number;
  stack: { stack?: unknown };
  /** Whether `stack` is where a handler was registered, and not where it answered. */
  isRegistration?: boolean;
  text?: string;
}

export type Answering = Pick<InboundRequest, "thrown"> & { steps?: Step[] };

const MAX_STEPS = 8;
const DETAIL_LENGTH = 300;
/** More is read than is kept, since a secret that is cut in two would get past the redaction. */
const READ_LENGTH = 8192;
/** How far below the line that set a status the line that sends it may lie. */
const NEARBY_LINES = 10;
/** As in Fastify's "Route GET:/a?b not found", where the path follows no space. */
const METHOD_AND_QUERY = /(\b[A-Z]{3,7}[: ]\/[^\s?]*)\?\S*/g;
const READABLE_TYPE = /^(?:text\/plain|application\/(?:[\w.-]+\+)?json)\b/i;

/** The start of a body that is JSON or plain text. */
export function readableText(body: unknown, type: unknown): string | undefined {
  let text: string;
  if (typeof body === "string") text = body.slice(0, READ_LENGTH);
  else if (body instanceof Uint8Array) text = new TextDecoder().decode(body.subarray(0, READ_LENGTH));
  else return undefined;
  if (type && READABLE_TYPE.test(String(type))) return text;
  // Express calls any string HTML, and Node gives it no type at all.
  const mayBePlain = !type || /^text\/html\b/i.test(String(type));
  return mayBePlain && !/[<\uFFFD]/.test(text) ? text : undefined;
}

export function addStep(request: Answering, step: Step): void {
  const steps = request.steps ??= [];
  if (steps.length < MAX_STEPS) steps.push(step);
}

/** Notes that the running code is answering with this status. */
export function noteAnswer(request: InboundRequest | undefined, status: number, text?: string): void {
  if (!request || request.ended || !(status >= 400)) return;
  addStep(request, { status, stack: captureStack(), text });
}

function isJustBelow(site: string, first: string): boolean {
  const [[, file, line], [, firstFile, firstLine]] = [site, first].map((each) => /^(.*?):(\d+)(?::\d+)?$/.exec(each)!);
  const distance = Number(line) - Number(firstLine);
  return file === firstFile && distance >= 0 && distance <= NEARBY_LINES;
}

/** The first step is the handler's own. A later one that lies elsewhere is in a wrapper that all answers pass. */
function siteOfSteps(steps: Step[]): string | undefined {
  const sites = steps.map(({ stack, isRegistration }) => isRegistration ? registeringLine(stack) : ownLine(stack))
    .filter((site) => site !== undefined);
  return sites.findLast((site) => isJustBelow(site, sites[0]));
}

function safeText(text: string): string {
  return redactText(withoutPrivateData(text).replace(METHOD_AND_QUERY, "$1"));
}

/** An answer may repeat a driver's message or the URL. Inside JSON their quotes are escaped, which hides them. */
function detailOf(text: string): string {
  const cleaned = withoutInputFields(withoutFailedValues(text)).replace(/"(?:[^"\\]|\\.)*"/g, (literal) => {
    try {
      const value = JSON.parse(literal);
      const safe = safeText(value);
      return safe === value ? literal : JSON.stringify(safe);
    } catch {
      return literal;
    }
  });
  const isWholeJson = /^\s*[{[]/.test(text) && text.length < READ_LENGTH;
  return (isWholeJson ? redactText(cleaned) : safeText(cleaned)).slice(0, DETAIL_LENGTH);
}

export function describeAnswer(request: Answering, record: Fields, wantsDetail: boolean): void {
  const steps = request.steps?.filter(({ status }) => status === record.status) ?? [];
  // An error that was thrown in order to answer says more than the one handler that sends them all.
  const refusal = record.exception ? undefined : request.thrown;
  const thrownAt = refusal && ownLine(refusal.error);
  const site = thrownAt || siteOfSteps(steps);
  if (site) record.site = site;
  const sent = site && !thrownAt ? steps.filter((step) => !step.isRegistration) : [];
  const caller = sent.map(({ stack }) => callerInText(stack.stack, site!)).find(Boolean);
  if (caller) record.caller = caller;
  const text = wantsDetail && steps.findLast((step) => step.text)?.text;
  if (text) record.detail = detailOf(text);
}
