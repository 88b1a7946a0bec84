import { isObject } from "../core/records/record_fields.ts";
import { SESSION_ID } from "../instrument/inbound/request.ts";
import { type Batch, VISIT_ID } from "../core/ingest_protocol.ts";
import { Refusal } from "./refusal.ts";

const MAX_NAME_LENGTH = 200;

const isName = (value: unknown): boolean => typeof value === "string" && value.length <= MAX_NAME_LENGTH;

export function isSessionId(value: unknown): value is string {
  return typeof value === "string" && SESSION_ID.test(value);
}

function demand(isMet: unknown, message: string): void {
  if (!isMet) throw new Refusal(400, message);
}

/** Checks a batch's own fields. Its records and replay events are checked one by one later. */
export function readBatch(body: unknown): Batch {
  demand(isObject(body), "The body must be a JSON object.");
  const { app, env, version, sessionId, events, replay } = body as Record<string, unknown>;
  demand(app && isName(app), `"app" must be a name of up to ${MAX_NAME_LENGTH} characters.`);
  demand(isName(env ?? "") && isName(version ?? ""), '"env" and "version" must be short strings.');
  demand(sessionId === undefined || isSessionId(sessionId), '"sessionId" must be up to 64 letters, digits, - and _.');
  demand(events ?? replay, 'The body must have "events" or "replay".');
  demand(Array.isArray(events ?? []) && Array.isArray(replay ?? []), '"events" and "replay" must be lists.');
  demand(!replay || VISIT_ID.test(sessionId as string), 'A replay needs a "sessionId" of 32 hex digits.');
  return body as Batch;
}
