/** What sort of failure a record shows, by the codes and messages of runtimes, databases and their clients. */

import { causeChain } from "../../core/records/causes.ts";
import type { TelemetryRecord } from "../../core/records/records.ts";
import { formatException } from "../failure_text.ts";
import { appOf, type History } from "../history.ts";
import { endOf, isCall, textOf } from "../record_fields.ts";

/** What JavaScript, Python, the JVM and Go themselves throw at a mistake in the code. */
const MISTAKE =
  /^(?:(?:Type|Reference|Range|Syntax|Attribute|Name|UnboundLocal)Error|java\.lang\.(?:NullPointer|ClassCast)Exception|\*?runtime\.\w+)$/;
/** The system's own codes for the network, and those of PostgreSQL, MySQL, Prisma and MongoDB for a lost server. */
const OUTAGE_CODE =
  /^(?:E(?:CONN\w+|TIMEDOUT|NOTFOUND|HOSTUNREACH|NETUNREACH|PIPE|AI_AGAIN)|08\w{3}|28\w{3}|3D000|53300|57P0\d|CONNECT(?:ION)?_\w+|PROTOCOL_CONNECTION_LOST|ER_(?:ACCESS_DENIED_ERROR|CON_COUNT_ERROR|BAD_DB_ERROR)|P10\d\d|P2024|Mongo(?:Network|ServerSelection)\w*|MaxRetriesPerRequestError)$/;
const OUTAGE_MESSAGE =
  /connection (?:terminated|is closed|refused)|client is closed|timeout exceeded when trying to connect|communications link failure/i;
/** The codes of PostgreSQL, Prisma, SQLite, MySQL and MongoDB for data that breaks a constraint or does not fit. */
const BAD_DATA_CODE =
  /^(?:2[23]\w{3}|P200[023]|\w+ConstraintViolation|SQLITE_CONSTRAINT\w*|ER_(?:DUP_\w+|NO_REFERENCED_ROW\w*|ROW_IS_REFERENCED\w*|BAD_NULL_ERROR|DATA_TOO_LONG|TRUNCATED_WRONG_VALUE\w*|(?:CHECK_)?CONSTRAINT_\w+)|1062|145[12]|1100[01]|DuplicateKey|DocumentValidationFailure)$/;
/** D1, `node:sqlite`, and the drivers of other languages say it in the message alone. */
const BAD_DATA_MESSAGE = new RegExp([
  "\\b(?:UNIQUE|FOREIGN KEY|NOT NULL|CHECK) constraint failed|SQLITE_CONSTRAINT",
  "violates (?:unique|foreign key|not-null|check|exclusion) constraint",
  "Duplicate entry |a foreign key constraint fails",
  "Violation of (?:UNIQUE|PRIMARY) KEY|Cannot insert duplicate key|primary key violation",
  "\\bE11000 |\\bORA-00001:",
].join("|"));
/** How Go's drivers and GORM end a lookup that found nothing. */
const NO_ROW_MESSAGE =
  /^(?:(?:sql: )?no rows in result set|record not found|mongo: no documents in result|redis: nil)$/;
const START_CODE = /^(?:EADDRINUSE|EADDRNOTAVAIL|(?:ERR_)?MODULE_NOT_FOUND)$/;
/** The frames of Node's module loaders, which are on the stack while a module's top level runs. */
const LOADER_FRAME = /node:internal\/modules\//;
/** A process that dies this soon after its start, outside any request, never got going. */
const STARTING_MS = 1000;

function hasCode(record: TelemetryRecord, pattern: RegExp): boolean {
  const thrown = causeChain(record.exception).flatMap(({ code, name }) => [code, name]);
  return [record.errorCode, ...thrown].some((code) => pattern.test(textOf(code)));
}

function hasMessage(record: TelemetryRecord, pattern: RegExp): boolean {
  return causeChain(record.exception).some(({ message }) => pattern.test(textOf(message)));
}

export function isCrash(record: TelemetryRecord): boolean {
  return record.kind === "process.crash";
}

/** Text that is no JSON. Express prints the stack of such an error as a plain text. */
export function isBadJson({ exception, message }: TelemetryRecord): boolean {
  const text = exception ? `${textOf(exception.name)}: ${textOf(exception.message)}` : textOf(message);
  return /^SyntaxError: [^]{0,200}JSON/.test(text);
}

export function isMistake(record: TelemetryRecord): boolean {
  // `fetch` reports a network failure as a TypeError too.
  return MISTAKE.test(textOf(record.exception?.name)) && !isCall(record) && !isBadJson(record);
}

/** Whether a root cause's records, the cause first, show a mistake in the code. */
export function hasMistake(records: TelemetryRecord[]): boolean {
  // A log line that repeats a failed call's TypeError is no mistake either.
  const own = isCall(records[0]) ? formatException(records[0].exception) : "";
  return records.some((record) => isMistake(record) && formatException(record.exception) !== own);
}

/** A query that failed because its database is out of reach, and not for anything in the query. */
export function isOutage(record: TelemetryRecord): boolean {
  if (record.kind !== "db.query") return false;
  return record.operation === "connect" || hasCode(record, OUTAGE_CODE) || hasMessage(record, OUTAGE_MESSAGE);
}

/** A database refused the data, as it does a name that is taken. */
export function isBadData(record: TelemetryRecord): boolean {
  return hasCode(record, BAD_DATA_CODE) || hasMessage(record, BAD_DATA_MESSAGE);
}

export function foundNoRow(record: TelemetryRecord): boolean {
  return hasMessage(record, NO_ROW_MESSAGE);
}

/** Whether a crash that no request set off was a failed start. Its writer may say so, and otherwise there are signs. */
export function isFailedStart(crash: TelemetryRecord, history?: History): boolean {
  if (crash.attrs?.phase) return crash.attrs.phase === "start";
  if (hasCode(crash, START_CODE) || LOADER_FRAME.test(textOf(crash.exception?.stack))) return true;
  if (crash.exception?.name === "SyntaxError" && !isBadJson(crash)) return true;
  const start = history?.startBefore(appOf(crash), endOf(crash)) ?? -Infinity;
  return !crash.parentSpanId && endOf(crash) - start < STARTING_MS;
}

/** A change to the schema that had been made before, which a migration without a ledger tries at each start. */
export function isRepeatedMigration(record: TelemetryRecord): boolean {
  return record.kind === "db.query" && /^(?:alter|create)$/.test(textOf(record.operation)) &&
    hasMessage(record, /duplicate (?:column|key) name|already exists/i);
}
