/** Says that the path segment after `segment` is the id of an entity. */
export interface EntityPattern {
  /** The segment before the id, such as `users`. */
  segment: string;
  /** The name to record the id under, such as `userId`. */
  key: string;
  /** What an id looks like. By default, a UUID. */
  match?: RegExp;
}

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;

/**
 * Takes the ids of entities from a path. Gives `undefined` when there are none.
 *
 * @example
 * ```ts
 * import { extractEntities } from "@x/agent-telemetry";
 * extractEntities("/orders/17", [{ segment: "orders", key: "orderId", match: /^\d+$/ }]); // { orderId: "17" }
 * ```
 */
export function extractEntities(path: string, patterns: readonly EntityPattern[]): Record<string, string> | undefined {
  const segments = path.split(/[?#]/, 1)[0].split("/");
  let entities: Record<string, string> | undefined;
  for (const { segment, key, match = UUID } of patterns) {
    // `search` ignores the position that a global pattern remembers, where `test` would not.
    const id = segments.find((candidate, i) => segments[i - 1] === segment && candidate.search(match) >= 0);
    if (id) (entities ??= {})[key] = id;
  }
  return entities;
}

/**
 * Takes the string values of `keys` from an event's data. Gives `undefined` when there are none.
 *
 * @example
 * ```ts
 * import { extractEntitiesFromEvent } from "@x/agent-telemetry";
 * extractEntitiesFromEvent({ userId: "u-1", total: 42 }, ["userId", "total"]); // { userId: "u-1" }
 * ```
 */
export function extractEntitiesFromEvent(data: unknown, keys: readonly string[]): Record<string, string> | undefined {
  let entities: Record<string, string> | undefined;
  for (const key of keys) {
    const value = (data as Record<string, unknown> | null | undefined)?.[key];
    if (typeof value === "string") (entities ??= {})[key] = value;
  }
  return entities;
}
