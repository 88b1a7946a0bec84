/** One attempt to deliver one batch, and what came of it. */

import { wallClock } from "../../core/clock.ts";
import { networkReason } from "../../core/network_reason.ts";
import type { Answer, Destination, Failure, Queued, Route } from "./destination.ts";
import { createPost } from "./post.ts";

/** No receiver gets to silence the sink for longer. */
const MAX_RETRY_AFTER_MS = 300_000;
const MAX_CAUSE_LENGTH = 400;
/** A header's word that is shorter is no credential, and hiding it would garble the message. */
const MIN_SECRET_LENGTH = 4;

export interface Setback extends Failure {
  /** The same for every failure of one sort, whatever its wording: the HTTP status, or 0 without one. */
  sort: number;
  /** How long the receiver asked to be left alone. */
  retryAfterMs: number;
}

/** It never rejects. `undefined` says that the whole batch arrived. */
export type Deliver = (
  route: Route,
  batch: readonly Queued[],
  timeoutMs: number,
  isAwaited: boolean,
) => Promise<Setback | undefined>;

/** `Retry-After` is a number of seconds or a date. */
function retryAfterMs(answer: Answer): number {
  const retryAfter = answer.header("retry-after") ?? "";
  const ms = /^[\d.]+$/.test(retryAfter) ? Number(retryAfter) * 1000 : Date.parse(retryAfter) - wallClock();
  return ms > 0 ? Math.min(ms, MAX_RETRY_AFTER_MS) : 0;
}

/** A cause on one short line, without the credentials that a receiver or a runtime may have quoted in it. */
function printable(cause: string, { url, headers }: Route, secrets: readonly string[] = []): string {
  const { "content-type": _, ...credentials } = headers;
  const sent = [...Object.values(credentials), ...url.searchParams.values()];
  const words = sent.flatMap((value) => value.split(" ")).filter((word) => word.length >= MIN_SECRET_LENGTH);
  let text = cause.replaceAll(url.href, url.origin);
  for (const secret of [...secrets, ...words]) if (secret) text = text.replaceAll(secret, "[redacted]");
  text = text.replace(/[\s\p{Cc}]+/gu, " ").trim();
  return text.length > MAX_CAUSE_LENGTH ? `${text.slice(0, MAX_CAUSE_LENGTH)}…` : text;
}

export function createDeliver(destination: Destination): Deliver {
  const post = createPost();

  return async (route, batch, timeoutMs, isAwaited) => {
    let body: string | undefined;
    let answer: Answer | undefined;
    let failure: Failure | undefined;
    try {
      body = route.encode(batch);
      answer = await post(route, body, timeoutMs, isAwaited);
      failure = destination.judge(answer);
    } catch (error) {
      const isUnanswered = body !== undefined && !answer;
      const advice = isUnanswered ? " Check the address, and that the receiver is up." : "";
      failure = { cause: `${networkReason(error)}.${advice}`, retry: isUnanswered };
    }
    return failure && {
      ...failure,
      cause: `${route.url.origin}: ${printable(failure.cause, route, destination.secrets)}`,
      sort: answer?.status ?? 0,
      retryAfterMs: answer ? retryAfterMs(answer) : 0,
    };
  };
}
