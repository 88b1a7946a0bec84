/** What an error that left a handler says about who is at fault. */

import { attempt } from "../../core/attempt.ts";

/** What API clients hang on their errors, whose `status` is the other side's and no answer of this server's. */
const CLIENT_FIELD = /^(response|request|config|url|raw|moreInfo|__is)/;
/** What reading or writing raises once the client has gone. */
const HANG_UP = /\b(ECONNRESET|EPIPE|ERR_STREAM_|ERR_HTTP2_|HPE_|AbortError|BadResource|aborted|prematurely closed)/;

/** Whether an error was thrown to answer with a status of its own, as `new HTTPException(401)` is. */
export function isDeliberate(error: unknown): boolean | undefined {
  return attempt(() => {
    const { status, statusCode, expose, getResponse, headers, meta } = Object(error);
    // These mark the errors of http-errors, Hono and Nest.
    const isForAnswering = expose !== undefined || getResponse || error instanceof Response;
    const isFromClient = headers?.get || meta?.statusCode ||
      Object.getOwnPropertyNames(error).some((key) => CLIENT_FIELD.test(key));
    return (status ?? statusCode) < 500 && !!(isForAnswering || !isFromClient);
  });
}

/** Whether an error is one that a client's leaving sets off. */
export function followsFromHangUp(error: unknown): boolean {
  return HANG_UP.test(attempt(() => `${Object(error).code} ${error}`)!);
}

/** Whether an error that came while another was being handled is a bug of its own, and no translation of the first. */
export function isSlip(error: unknown): boolean {
  return error instanceof TypeError || error instanceof ReferenceError ||
    attempt(() => Object(error).code) === "ERR_HTTP_HEADERS_SENT";
}
