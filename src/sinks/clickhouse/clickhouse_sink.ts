import { checkOption, checkTypes } from "../../core/check_option.ts";
import { generateSpanId } from "../../core/context/ids.ts";
import type { Sink } from "../../core/sink.ts";
import { batchingSink } from "../batching/batching_sink.ts";
import type { Answer, Failure, Route } from "../batching/destination.ts";
import { type BatchingOptions, checkBatchingOptions, receiverUrl } from "../batching/options.ts";
import { basicAuthorization, readRefusal, SHARD_CREDENTIALS_ADVICE, type Trouble } from "../../clickhouse/protocol.ts";
import { encodeRow } from "./row.ts";
import { COLUMNS, DEFAULT_TABLE, isTableName, quoteTable, TABLE_NAME_RULE } from "../../clickhouse/table.ts";

/** The options of {@link clickhouseSink}. */
export interface ClickhouseSinkOptions extends BatchingOptions {
  /** The server's HTTP address, such as `https://clickhouse.example.com:8443`, without credentials. */
  url: string;
  /** A table that `agent-telemetry schema` made, as `name` or `database.name`. By default `agent_telemetry`. */
  table?: string;
  /** By default ClickHouse's user `default`. */
  username?: string;
  /** Sent in a header, and kept out of every diagnostic. */
  password?: string;
}

/** One setting, by the name that every version knows and by its current one. */
const WAIT_FOR_SHARDS = ["insert_distributed_sync", "distributed_foreground_insert"];

/** The trouble that no retry mends. */
const ADVICE: Partial<Record<Trouble, string>> = {
  credentials: "The user or the password is wrong. Check username and password.",
  shard_credentials: SHARD_CREDENTIALS_ADVICE,
  no_table: 'The table does not exist. Create it with the SQL that "agent-telemetry schema" prints.',
  wrong_table: 'The table does not have the columns that "agent-telemetry schema" prints.',
  not_allowed: "The user may not insert into the table.",
  read_only: "The user is read-only, and may not insert into the table.",
  bad_setting: "A setting is unknown to the server, or locked for this user. Check the query of url.",
  bad_data: "A batch was refused.",
};

function judge({ status, text: body, header }: Answer): Failure | undefined {
  // An error that comes after the status was chosen may be told by this header alone.
  const code = header("x-clickhouse-exception-code");
  const text = code && !body.includes("Code: ") ? `Code: ${code}. ${body}` : body;
  // An insert is answered with nothing. Any text is a late error, or comes from another kind of server.
  if (status < 300 && !text.trim()) return undefined;
  const { trouble, said } = readRefusal(status, text);
  const advice = trouble && ADVICE[trouble];
  const isFromClickhouse = said.includes("Code: ");
  // It shares its code with "too many parts", which does pass.
  const spansTooManyDays = said.includes("Too many partitions");
  const mayPass = isFromClickhouse ? !spansTooManyDays : status >= 500 || status === 408 || status === 429;
  const hint = advice ?? (mayPass || isFromClickhouse ? "" : "Check that url is ClickHouse's HTTP port.");
  return { cause: `HTTP ${status}. ${hint} ${said && `It said: ${said}`}`, retry: mayPass && !advice };
}

function insertUrl(address: string): URL {
  const url = receiverUrl("url", address);
  const hasCredentials = url.searchParams.has("user") || url.searchParams.has("password");
  checkOption("url", null, !hasCredentials, "a URL without credentials, which are given apart");
  // Else a cluster answers before the shards have the rows, and a flush would not mean that they can be read.
  const isChosen = WAIT_FOR_SHARDS.some((name) => url.searchParams.has(name));
  if (!isChosen) url.searchParams.set(WAIT_FOR_SHARDS[0], "1");
  return url;
}

/**
 * Inserts records into a ClickHouse table over HTTP, in batches. A batch that is sent twice is read once. It never
 * keeps the process alive, so await `telemetry.close()` before the end. A flush settles within 25 seconds.
 *
 * @example
 * ```ts
 * import { createTelemetry } from "@x/agent-telemetry";
 * import { clickhouseSink } from "@x/agent-telemetry/clickhouse";
 *
 * function fleetTelemetry(password: string) {
 *   const clickhouse = clickhouseSink({ url: "https://clickhouse.example.com:8443", username: "shop", password });
 *   return createTelemetry({ app: "shop", sinks: [clickhouse] });
 * }
 * ```
 */
export function clickhouseSink(options: ClickhouseSinkOptions): Sink {
  checkOption("options", options ?? null, Object(options) === options, "an object with a url");
  checkBatchingOptions(options, "url table username password");
  checkTypes(options, "string", "username", "password");
  const { table = DEFAULT_TABLE, username, password } = options;
  checkOption("table", table, isTableName(table), TABLE_NAME_RULE);
  checkOption("username", username, !username?.includes(":"), "a name without a colon");

  const insert = `INSERT INTO ${quoteTable(table)} (${Object.keys(COLUMNS).join(", ")}) FORMAT JSONEachRow\n`;
  let sender: number | undefined;
  const route: Route = {
    url: insertUrl(options.url),
    headers: {
      "content-type": "text/plain; charset=utf-8",
      ...(username || password) && { authorization: basicAuthorization(username, password) },
    },
    encode(batch) {
      // Drawn late: a Worker's global scope has no good randomness, and a start-up snapshot would be shared.
      const id = sender ??= parseInt(generateSpanId().slice(0, 13), 16);
      return insert + batch.map((queued) => encodeRow(queued, id)).join("");
    },
  };
  return batchingSink({
    name: "clickhouseSink",
    // ClickHouse wants few large inserts, but encoding a batch holds up the event loop.
    maxBatchRecords: 4000,
    maxBatchLength: 2_000_000,
    routeOf: () => route,
    judge,
    secrets: password ? [password] : [],
  }, options);
}
