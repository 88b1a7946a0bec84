/** Finds the pattern of a Hono route, in the list of matches that Hono keeps on its request. */

interface Route {
  method: string;
  path: string;
  /** A sub-app with its own `onError` has its handlers wrapped. */
  handler: { length: number; __COMPOSED_HANDLER?: Route["handler"] };
}

type MatchResult = [matches: [[unknown, Route], unknown][]];

/** Hono 5 keeps its match list behind a private symbol, which differs between copies of Hono. */
let matchResultKey: symbol | undefined;

function matchesOf(req: object): MatchResult[0] {
  const results = req as Record<symbol, MatchResult>;
  if (!matchResultKey || !results[matchResultKey]) {
    matchResultKey = Object.getOwnPropertySymbols(Object.getPrototypeOf(req)).find((key) =>
      Array.isArray(results[key])
    );
  }
  return results[matchResultKey!][0];
}

/** The pattern of the handler that answered: the first match that is no middleware. */
export function routeOf(req: object, status: number | undefined): string | undefined {
  let wildcard: string | undefined;
  for (const [[, { method, path, handler }]] of matchesOf(req)) {
    const takesNext = (handler.__COMPOSED_HANDLER ?? handler).length > 1;
    if (!takesNext || method !== "ALL" && !path.endsWith("*")) return path;
    // Such as `app.get("/static/*", serveStatic())`, which answers or passes on.
    if (method !== "ALL" && status !== 404) wildcard = path;
  }
  return wildcard;
}
