/** Takes query values and secrets out of the strings of a replay. Every pattern here runs in linear time. */

import { redactText } from "../../core/serialize/redact.ts";

const CREDENTIALS = /^((?:\w+:)?\/\/)[^/?#]*@/;
const QUERY_VALUE = /([?&#][^\s?&#=]*=)[^\s&#]+/g;
/** A URL can also be a plain string in a style, as in `image-set()` and `@import`. */
const CSS_QUERY_VALUE = /([?&][\w.%-]+=)[^\s&#"')]+/g;
const CSS_URL = /\b(url\()("[^"]*"?|'[^']*'?|[^)]*)/gi;

/** `a=1&b` becomes `a=`. A part without a name may be a value itself. */
function namesOf(query: string): string {
  return query.split("&").map((part) => part.slice(0, part.indexOf("=") + 1)).filter(Boolean).join("&");
}

function withoutValues(part: string): string {
  const queryAt = part.indexOf("?") + 1;
  return queryAt ? redactText(part.slice(0, queryAt)) + namesOf(part.slice(queryAt)) : redactText(part);
}

/** An absolute or relative URL without credentials, a webhook's secret, or the values in its query and fragment. */
export function scrubUrl(url: string): string {
  if (url.startsWith("data:")) return url;
  const [address, fragment] = url.replace(CREDENTIALS, "$1").split("#", 2);
  if (fragment === undefined) return withoutValues(address);
  // A fragment is an anchor, a route with a query of its own, or a query, as in `#access_token=…`.
  const isQuery = fragment.split("?")[0].includes("=");
  return `${withoutValues(address)}#${isQuery ? namesOf(fragment) : withoutValues(fragment)}`;
}

/** Any text, which may quote a URL or a token. */
export function scrubText(text: string): string {
  return redactText(text).replace(QUERY_VALUE, "$1");
}

/** Only the URLs of a style sheet, since the rules for secrets would take `.cookie:hover` for a header. */
export function scrubCss(css: string): string {
  return css.replace(CSS_URL, (_match, opening: string, url: string) => {
    const quote = /^["']/.test(url) ? url[0] : "";
    return opening + quote + scrubUrl(quote ? url.slice(1, -1) : url) + quote;
  }).replace(CSS_QUERY_VALUE, "$1");
}

export function maskText(text: string): string {
  return text.replace(/\S/g, "*");
}
