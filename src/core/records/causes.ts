import { isObject } from "./record_fields.ts";

/** How many causes a record keeps below its exception. */
export const MAX_CAUSES = 5;

/** A recorded exception and its causes, outermost first. */
export function causeChain(exception: unknown): Record<string, unknown>[] {
  const chain: Record<string, unknown>[] = [];
  for (let link = exception; isObject(link) && chain.length <= MAX_CAUSES; link = link.cause) chain.push(link);
  return chain;
}
