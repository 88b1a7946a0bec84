/** Who may send to the receiver. */

import { Buffer } from "node:buffer";
import { createHash, timingSafeEqual } from "node:crypto";
import type { IncomingHttpHeaders } from "node:http";
import { Refusal } from "./refusal.ts";

export const TOKEN_VARIABLE = "AGENT_TELEMETRY_TOKEN";

const LOOPBACK = /^(?:localhost|127(?:\.\d{1,3}){3}|::1|\[::1\])$/i;

export function isLoopback(host: string): boolean {
  return LOOPBACK.test(host);
}

function isSameToken(given: string, token: string): boolean {
  const digest = (text: string): Uint8Array => createHash("sha256").update(Buffer.from(text)).digest();
  return timingSafeEqual(digest(given), digest(token));
}

export function checkSender({ host = "", origin, authorization = "" }: IncomingHttpHeaders, token?: string): void {
  // The receiver serves no page, so any page that a browser sends from is another site's.
  if (origin !== undefined && origin !== `http://${host}`) throw new Refusal(403, "Web pages may not send here.");
  if (token) {
    if (isSameToken(/^bearer +(.*)$/i.exec(authorization)?.[1] ?? "", token)) return;
    throw new Refusal(401, `Send the header "Authorization: Bearer <the receiver's ${TOKEN_VARIABLE}>".`);
  }
  // A site that points its own name at loopback still sends that name.
  if (!isLoopback(host.replace(/:\d{1,5}$/, ""))) {
    throw new Refusal(403, `Without ${TOKEN_VARIABLE}, the receiver answers only to 127.0.0.1 and localhost.`);
  }
}
