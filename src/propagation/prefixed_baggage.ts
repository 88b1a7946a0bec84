/** Baggage as one header an item, as Jaeger and OT carry it. Neither sets limits, so those of W3C Baggage apply. */

import type { TraceContext } from "../core/context/context.ts";
import type { HeaderReader } from "../core/context/propagator.ts";
import { MAX_BYTES, MAX_MEMBERS, TOKEN } from "./baggage.ts";

type Item = [key: string, value: string];

/** RFC 7230: no control characters, and no white space at either end. */
function isHeaderValue(value: string): boolean {
  return /^[\t -~\x80-\xff]*$/.test(value) && !/^[\t ]|[\t ]$/.test(value);
}

/** The items that are valid as headers, as far as they fit the limits. `valueOf` is not asked past those. */
function validItems(keys: string[], valueOf: (key: string) => string | undefined): Item[] {
  const items: Item[] = [];
  let room = MAX_BYTES;
  for (const key of keys.filter((key) => TOKEN.test(key)).slice(0, MAX_MEMBERS)) {
    const value = valueOf(key);
    if (value === undefined || key.length + value.length > room || !isHeaderValue(value)) continue;
    room -= key.length + value.length;
    items.push([key, value]);
  }
  return items;
}

/** The headers for a context's baggage. */
export function baggageHeaders({ baggage }: TraceContext, prefix: string, encode: (text: string) => string): Item[] {
  const valueOf = (key: string): string | undefined => baggage![key] == null ? undefined : encode(`${baggage![key]}`);
  return validItems(Object.keys(baggage ?? {}), valueOf).map(([key, value]) => [prefix + key, value]);
}

/** Adds the baggage in the headers to `context`. It travels even where there is no trace. */
export function withHeaderBaggage(
  context: TraceContext | undefined,
  headers: HeaderReader,
  prefix: string,
  decode: (text: string) => string,
): Partial<TraceContext> | undefined {
  const keys = [...headers.keys()].filter((name) => name.startsWith(prefix)).map((name) => name.slice(prefix.length));
  const items = validItems(keys, (key) => headers.get(prefix + key));
  if (items.length === 0) return context;
  return { ...context, baggage: Object.fromEntries(items.map(([key, value]) => [key, decode(value)])) };
}
