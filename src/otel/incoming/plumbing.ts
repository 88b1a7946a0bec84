/** The spans that frameworks and drivers make of their own workings, ten or so a request. */

import { isObject, textOf } from "../../core/records/record_fields.ts";
import type { TelemetryRecord } from "../../core/records/records.ts";
import { mapSpan } from "./map_span.ts";
import { systemOf } from "./database.ts";

const LAYER_ATTRIBUTES = "express router koa hapi restify connect fastify nestjs hono asgi.event".split(" ")
  .map((framework) => `${framework}.type`);
const PLUMBING_NAME = /^(?:(?:middleware|router|request handler) - |(?:tcp|tls|ipc)\.connect$|dns\.lookup$)/;

/** Whether a record is a span of middleware, a router or a connection, or one that repeats the record beside it. */
export function isPlumbing(record: TelemetryRecord): boolean {
  if (record.kind !== "span") return false;
  const attrs = isObject(record.attrs) ? record.attrs : {};
  return PLUMBING_NAME.test(textOf(record.name)) || LAYER_ATTRIBUTES.some((name) => attrs[name] !== undefined) ||
    !!systemOf(attrs) || mapSpan(record) !== record;
}

/** What instrumentations say of every connection and thread. Stored, it can be searched. Printed, it hides the rest. */
export function isRoutineAttribute(name: string): boolean {
  return /^(?:(?:network|net|server|client|user_agent|thread|express|router)\.|log\.iostream$|db\.(?:namespace|name|user|connection_string|postgresql\.)|http\.(?:flavor|user_agent|server_name|client_ip|status_text|\w+_content_length))/
    .test(name);
}
