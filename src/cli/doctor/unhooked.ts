/** What to do about a library that has no hook. A library that gains one is no longer looked up here. */

import type { Foreign } from "../../auto/hook.ts";
import { PACKAGE_NAME } from "../../core/version.ts";

const adapter = (records: string, entrypoint: string): string =>
  `To record its ${records}, add the adapter from "${PACKAGE_NAME}/${entrypoint}".`;
const WRAP = `Wrap its calls in telemetry.withSpan(), with the telemetry from "${PACKAGE_NAME}/auto".`;
const CARRY_TRACE = "Carry the trace in each message with inject(), and continue it with runWithContext(extract()).";

const BY_NAME: [RegExp, string][] = [
  [/^@prisma\/client$/, adapter("models and operations", "prisma")],
  [/^inngest$/, adapter("jobs", "inngest")],
  [/^ai$/, adapter("model and tool calls", "ai")],
  [/^(bull|bullmq|pg-boss|graphile-worker|agenda|amqplib|kafkajs|nats)$/, `Its jobs are not recorded. ${CARRY_TRACE}`],
];

/** By the words that a package describes itself with. */
const BY_KEYWORD: [RegExp, string][] = [
  [
    /^(database|db|sql|nosql|orm|sqlite3?|mssql|oracle|cassandra|memcached?|graph database)$/,
    `Its queries are not recorded. ${WRAP}`,
  ],
  [/^(amqp|mqtt|kafka|job queue|message queue|pubsub)$/, `Its messages are not recorded. ${CARRY_TRACE}`],
  [/^(grpc|websockets?|smtp)$/, `Its messages are not recorded. ${WRAP}`],
  [/^(logger|logging)$/, "Only what it prints through the console is recorded. Use telemetry.log() for the rest."],
  [
    /^(web framework|http server|rest api)$/,
    "Its requests have no routes, and the errors that it catches are lost. Call telemetry.captureException() in its error handler.",
  ],
];

/** Well-known packages whose keywords don't say what they are. */
const KEYWORD_OF: Record<string, string> = {
  "@grpc/grpc-js": "grpc",
  "@hapi/hapi": "web framework",
  "@electric-sql/pglite": "database",
  "cassandra-driver": "database",
  "mariadb": "database",
  "mssql": "database",
  "mysql": "database",
  "neo4j-driver": "database",
  "oracledb": "database",
  "sqlite3": "database",
  "tedious": "database",
  "bunyan": "logger",
  "restify": "web framework",
  "ws": "websocket",
  "socket.io": "websocket",
};

/** Advice that holds even where the library's driver is traced. */
export function adviceByName(name: string): string | undefined {
  return BY_NAME.find(([pattern]) => pattern.test(name))?.[1];
}

/** Nothing for a library that seems to do no work worth a record. */
export function adviceByPurpose(name: string, manifest: Foreign): string | undefined {
  const keywords = Object.hasOwn(KEYWORD_OF, name) ? [KEYWORD_OF[name]] : [manifest?.keywords ?? []].flat();
  return BY_KEYWORD.find(([pattern]) => keywords.some((each) => pattern.test(String(each).toLowerCase())))?.[1];
}
