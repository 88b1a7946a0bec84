/** Tells a mistyped path from a scanner's guess, and finds the route that it was meant for. */

const MAX_SEGMENT = 100;
/** `:id`, `{id}`, `[id]`, `$id` and `<id>`, as one router or another writes a parameter. */
const PARAMETER = /^[:{[$<]/;
const REST = /\*|\.\.\.|\(\.|\+$/;
/** What an API's paths tend to begin with, and callers to forget or to double. */
const PREFIX = /^(?:api|v\d+)$/;

/**
 * What browsers, crawlers and scanners ask of any site. It is written for JavaScript and RE2 alike, and is matched
 * against a path in lower case.
 */
export const UNASKED_PATH = [
  "/\\.[^/]",
  "\\.(ico|map|php\\d?|aspx?|jsp|cgi|do|action|env|ini|bak|old|sql|zip|tar|gz|ya?ml|log|key|pem)(/|$)",
  "^/(favicon|apple-touch-icon|robots\\.txt|sitemap|ads\\.txt|humans\\.txt|security\\.txt|browserconfig)",
  "^/(healthz|livez|readyz)$",
  "^/(wp-|wordpress|phpmyadmin|cgi-bin|actuator|vendor/|owa/|autodiscover|boaform|hnap1|server-status|json/(version|list))",
].join("|");
const UNASKED = new RegExp(UNASKED_PATH);

export function isUnasked(path: string): boolean {
  return UNASKED.test(path.toLowerCase());
}

/** The fewest insertions, deletions, changes and swaps of neighbours that make one text the other. */
function editDistance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, at) => at)];
  for (let i = 1; i <= a.length; i++) {
    const row = rows[i] = [i];
    for (let j = 1; j <= b.length; j++) {
      const isSwap = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      const changed = rows[i - 1][j - 1] + Number(a[i - 1] !== b[j - 1]);
      row[j] = Math.min(rows[i - 1][j] + 1, row[j - 1] + 1, changed, isSwap ? rows[i - 2][j - 2] + 1 : Infinity);
    }
  }
  return rows[a.length][b.length];
}

/** 0 for the same segment, 1 or 2 for a slip. Short words are a letter away from many others, so they get less room. */
function slipIn(segment: string, meant: string): number {
  if (segment === meant || PARAMETER.test(meant) && segment) return 0;
  const [a, b] = [segment.toLowerCase(), meant.toLowerCase()];
  if (a === b || PREFIX.test(a) && PREFIX.test(b)) return 1;
  const length = Math.max(a.length, b.length);
  const room = length >= 8 ? 2 : length >= 4 ? 1 : 0;
  if (length > MAX_SEGMENT || Math.abs(a.length - b.length) > room) return Infinity;
  const distance = editDistance(a, b);
  return distance <= room ? distance : Infinity;
}

function slipInSegments(path: string[], pattern: string[]): number {
  if (path.length !== pattern.length) return Infinity;
  let slip = 0;
  for (const [at, segment] of path.entries()) {
    const own = slipIn(segment, pattern[at]);
    if (own > 0 && slip > 0 || own === Infinity) return Infinity;
    slip += own;
  }
  return slip;
}

/** 0 when the pattern matches the path, a small number when it is one slip away, and otherwise `Infinity`. */
export function slipBetween(path: string, pattern: string): number {
  if (REST.test(pattern)) return Infinity;
  const [asked, meant] = [path, pattern].map((text) => text.split("/").filter(Boolean));
  // A pattern that is all parameters is near to anything.
  if (meant.every((segment) => PARAMETER.test(segment))) return slipInSegments(asked, meant) === 0 ? 0 : Infinity;
  const direct = slipInSegments(asked, meant);
  if (direct === 0) return Number(path.includes("//") || path.endsWith("/") !== pattern.endsWith("/"));
  if (direct < Infinity) return direct;
  const [bareAsked, bareMeant] = [asked, meant].map((segments) =>
    segments.slice(Math.max(segments.findIndex((segment) => !PREFIX.test(segment)), 0))
  );
  return !PARAMETER.test(bareMeant[0]) && slipInSegments(bareAsked, bareMeant) === 0 ? 2 : Infinity;
}
