import type { Filters } from "../query/query_types.ts";
import type { SourceOptions } from "../query/source.ts";

/** The values of the flags, by their names in camel case. */
export interface Options extends Filters, SourceOptions {
  json?: boolean;
  maxTokens?: number;
  [flag: string]: unknown;
}
