/** Database spans as queries. */

import { durationOf, textOf } from "../../core/records/record_fields.ts";
import type { Attrs, TelemetryRecord } from "../../core/records/records.ts";
import { describeSql, dialectOf } from "../../instrument/query/describe_sql.ts";
import type { Attributes, Reading } from "./attributes.ts";

const SYSTEM_ATTRIBUTES = ["db.system.name", "db.system", "db.type"];
export const TEXT_ATTRIBUTES = ["db.query.text", "db.statement"];
export const DATABASE_ATTRIBUTES = [...SYSTEM_ATTRIBUTES, ...TEXT_ATTRIBUTES];
const MODEL_ATTRIBUTES = [
  "db.collection.name",
  "db.stored_procedure.name",
  "db.sql.table",
  "db.mongodb.collection",
  "db.cassandra.table",
  "db.cosmosdb.container",
  "aws.dynamodb.table_names",
];

const PROVIDERS = new Map([["postgresql", "postgres"], ["mariadb", "mysql"], ["mongoose", "mongodb"]]);
/** The query text of these holds keys and documents. */
const NOT_SQL =
  /redis|valkey|memcache|mongo|elastic|opensearch|dynamo|couchdb|etcd|hbase|geode|aerospike|firestore|pinecone|qdrant|chroma|weaviate|milvus/i;
const CONNECTING = /connect$|^connect\b|acquire|getconnection/i;
/** What drivers trace beside the query itself. */
const AROUND_A_QUERY = /[.:_ ](?:prepare|rows|reset_session|ping|close)$|^prepare\b/i;
/** A shorter wait for a pooled connection is no news. */
const MIN_WAIT_MS = 10;

export function systemOf(attrs: Attrs): string {
  return textOf(attrs["db.system.name"] ?? attrs["db.system"] ?? attrs["db.type"]);
}

/** What may be stored of a query's text: the shape of SQL, or else the command alone. */
export function describeQueryText(
  text: string,
  system: string,
): { operation?: string; model?: string; statement?: string } {
  if (!NOT_SQL.test(system)) return describeSql(text, dialectOf(system));
  return { operation: /^[a-z][a-z._]{0,31}(?=\s|$)/i.exec(text)?.[0] };
}

/** The conventions name a span `{operation} {target}`. */
function describeName(name: string): { operation: string; model?: string } {
  const [, operation = name, model] = /^(\w+) ([\w.]+)$/.exec(name) ?? [];
  return { operation, model };
}

function errorCodeOf({ status, exception, error }: TelemetryRecord, { take }: Attributes): string | undefined {
  const given = take("db.response.status_code") || textOf(exception?.code);
  // `error.type` is the code where there is one, and else the error's class.
  const type = [take("error.type"), textOf(error)].find((label) => /^[A-Z\d][A-Z\d_]+$/.test(label));
  const inMessage = /\(code: (?!UNKNOWN)(\w+)\)$|\(SQLSTATE (\w+)\)/.exec(textOf(exception?.message));
  return status === "error" && (given || type || inMessage?.[1] || inMessage?.[2]) || undefined;
}

export const readQuery: Reading = (span, attributes) => {
  const { peek, take, takeNumber } = attributes;
  if (!peek(...DATABASE_ATTRIBUTES) || span.spanKind === "server") return undefined;
  const name = textOf(span.name);
  const hasFailed = span.status === "error";
  const saysWhat = !!peek(...TEXT_ATTRIBUTES, "db.operation.name", "db.operation");
  const isConnecting = CONNECTING.test(name) && (!saysWhat || peek(...TEXT_ATTRIBUTES) === "connect");
  const hasWaited = /pool|acquire|getconnection/i.test(name) && durationOf(span) > MIN_WAIT_MS;
  const isAround = AROUND_A_QUERY.test(name) && !peek("db.operation.name");
  if (!hasFailed && (isConnecting && !hasWaited || isAround)) return undefined;

  const system = take(...SYSTEM_ATTRIBUTES);
  const text = take(...TEXT_ATTRIBUTES);
  const read = text ? describeQueryText(text, system) : {};
  const named = saysWhat ? undefined : describeName(take("db.query.summary") || name);
  const given = take("db.operation.name", "db.operation");
  const verb = read.statement && read.operation !== "query" ? read.operation : given || read.operation;
  return {
    kind: "db.query",
    provider: PROVIDERS.get(system) ?? (system || "sql"),
    model: take(...MODEL_ATTRIBUTES) || read.model || named?.model,
    operation: isConnecting ? "connect" : (verb || named?.operation || "query").toLowerCase(),
    statement: read.statement,
    rows: takeNumber("db.response.returned_rows"),
    errorCode: errorCodeOf(span, attributes),
  };
};
