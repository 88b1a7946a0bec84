/** The flags that several commands share. Help and the MCP tools' schemas are made from these tables. */

import { DEFAULT_MAX_TOKENS } from "../text/budget.ts";

export interface Flag {
  about: string;
  /** What the value looks like in the help. A flag without one is a switch. */
  value?: string;
  multiple?: boolean;
  /** Makes the value a whole number, with this as the least. */
  least?: number;
}

/** By the name on the command line. A command gets each value under that name in camel case. */
export type Flags = Record<string, Flag>;

export const SOURCE_FLAGS: Flags = {
  from: {
    value: "<place>",
    multiple: true,
    about: 'A file, a directory, - for standard input, or a ClickHouse URL. Default: AGENT_TELEMETRY_DIR, else "logs"',
  },
  table: { value: "<name>", about: "The ClickHouse table. Default: agent_telemetry" },
};

export const FILTER_FLAGS: Flags = {
  errors: { about: "Only failures" },
  "slower-than": { value: "<time>", about: "Only work that took longer than 200ms, 1.5s, …" },
  since: { value: "<when>", about: "From an age (15m, 2h, 7d) or an ISO date (UTC unless it has a zone)" },
  until: { value: "<when>", about: "Up to an age or a date" },
  route: { value: "<route>", about: "A route or path, with or without its method: POST /orders/:id" },
  kind: { value: "<kind>", about: "A kind of record: http.request, db.query, external.call, job, log, …" },
  app: { value: "<name>", about: "One service" },
  entity: { value: "<key=value>", multiple: true, about: "An entity, such as userId=42" },
  session: { value: "<id>", about: "One browser visit, oldest first" },
  limit: { value: "<n>", least: 1, about: "The most items to list" },
};

export const BUDGET_FLAGS: Flags = {
  "max-tokens": { value: "<n>", least: 20, about: `The size of a text answer. Default: ${DEFAULT_MAX_TOKENS}` },
};

export const JSON_FLAGS: Flags = { json: { about: "Print JSON, which no token budget cuts" } };

export function camelCase(name: string): string {
  return name.replace(/-(\w)/g, (_, letter: string) => letter.toUpperCase());
}
