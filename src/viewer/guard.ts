/** Who may ask the viewer, and what its pages may do. */

/** With any port, since a forwarded one differs. A site that points its own name at loopback still sends that name. */
const LOOPBACK_HOST = /^(?:localhost|127\.0\.0\.1|\[::1\])(?::\d{1,5})?$/i;

const BASE_POLICY = "default-src 'none'; script-src 'self'; base-uri 'none'; form-action 'none'";

export const PAGE_POLICY = `${BASE_POLICY}; style-src 'self'; img-src 'self'; connect-src 'self'; frame-src 'self'; ` +
  "frame-ancestors 'none'; require-trusted-types-for 'script'";

/** A recorded page inherits this. It needs its inline styles and images, and gets nothing else. */
export const PLAYER_POLICY =
  `${BASE_POLICY}; style-src 'self' 'unsafe-inline'; img-src data:; font-src data:; frame-ancestors 'self'`;

export const SAFE_HEADERS: Record<string, string> = {
  "content-security-policy": PAGE_POLICY,
  "cross-origin-resource-policy": "same-origin",
  "x-content-type-options": "nosniff",
  "x-dns-prefetch-control": "off",
  "referrer-policy": "no-referrer",
  "cache-control": "no-store",
};

/** Why a request is refused, if it is. */
export function objectionTo({ headers }: Request): string | undefined {
  if (!LOOPBACK_HOST.test(headers.get("host") ?? "")) {
    return "The viewer answers only to the names 127.0.0.1 and localhost.";
  }
  // Another site could not read an answer, but it could keep the viewer busy. It may still link to a trace.
  const isOtherSite = /^(?:cross|same)-site$/.test(headers.get("sec-fetch-site") ?? "");
  if (isOtherSite && headers.get("sec-fetch-dest") !== "document") return "The viewer answers only its own page.";
}
