/** Sends SQL to ClickHouse over HTTP, and reads the rows as they come. No message holds a credential. */

import process from "node:process";
import { attempt } from "../../core/attempt.ts";
import { basicAuthorization, readRefusal, SHARD_CREDENTIALS_ADVICE, type Trouble } from "../../clickhouse/protocol.ts";
import { DEFAULT_TABLE, isTableName, quoteTable, TABLE_NAME_RULE } from "../../clickhouse/table.ts";
import { networkReason } from "../../core/network_reason.ts";
import { QueryError } from "../query_error.ts";
import { isObject } from "../record_fields.ts";
import { quote } from "../wording.ts";

const USER_VARIABLE = "AGENT_TELEMETRY_CLICKHOUSE_USER";
const PASSWORD_VARIABLE = "AGENT_TELEMETRY_CLICKHOUSE_PASSWORD";
const SILENCE_MINUTES = 5;
const MAX_ERROR_LENGTH = 16_384;
/** Far more than any row: it stops another kind of server's endless line. */
const MAX_LINE_LENGTH = 16_000_000;

/** With these a server takes one statement at a time, and a question sends several at once. */
const ONE_AT_A_TIME = ["session_id", "session_timeout", "session_check", "close_session", "query_id"];
/** These ask for a format that only ClickHouse's own clients read and write. */
const OWN_COMPRESSION = ["compress", "decompress"];

const ADVICE: Partial<Record<Trouble, string>> = {
  credentials: `The user or the password is wrong. Set ${USER_VARIABLE} and ${PASSWORD_VARIABLE}.`,
  shard_credentials: SHARD_CREDENTIALS_ADVICE,
  no_table: 'The table does not exist. Name it with --table, or create it with "agent-telemetry schema".',
  wrong_table: 'The table is not one that "agent-telemetry schema" made.',
  not_allowed: "The user may not read the table.",
  read_only: "A read-only user may not change settings. Take them out of the URL.",
  bad_setting: "A setting is unknown to the server, or locked for this user. Check the URL's query.",
  too_large: "The question is too large for the server. Narrow it with --since.",
};

/** A 64-bit integer comes as a string or as a number, depending on the server's version. */
export type Row = Record<string, unknown>;

export interface Connection {
  /** The table's name as SQL. */
  table: string;
  /** The table and the server, for messages. */
  label: string;
  /** The URL's query, which goes with every statement. */
  settings: URLSearchParams;
  stream(sql: string): AsyncGenerator<Row[], void>;
  select(sql: string): Promise<Row[]>;
}

/** Takes the credentials out of an address, in both of the forms that ClickHouse knows. */
function takeCredentials(url: URL): { username?: string; password?: string } {
  const decode = (text: string): string => attempt(() => decodeURIComponent(text)) ?? text;
  const variable = (name: string): string | undefined => attempt(() => process.env[name]);
  const username = decode(url.username) || url.searchParams.get("user") || variable(USER_VARIABLE);
  const password = decode(url.password) || url.searchParams.get("password") || variable(PASSWORD_VARIABLE);
  url.username = url.password = "";
  for (const name of ["user", "password"]) url.searchParams.delete(name);
  return { username, password };
}

function parseAddress(address: string): URL {
  const url = URL.canParse(address) ? new URL(address) : undefined;
  // A password with a bare "/", "?" or "#" makes the start of itself pass for the port.
  if (url && !(url.pathname + url.hash).includes("@") && !/^\?[^=]*@/.test(url.search)) return url;
  throw new QueryError("usage", `"from" is no valid URL. Give a password in ${PASSWORD_VARIABLE}, or encode it.`);
}

export function connect(address: string, table: string = DEFAULT_TABLE): Connection {
  if (!isTableName(table)) throw new QueryError("usage", `"table" must be ${TABLE_NAME_RULE}.`);
  const url = parseAddress(address);
  const { username, password } = takeCredentials(url);
  for (const name of [...ONE_AT_A_TIME, ...OWN_COMPRESSION]) url.searchParams.delete(name);
  const authorization = username || password ? basicAuthorization(username, password) : undefined;
  const secrets = [password, authorization?.split(" ")[1], url.search.slice(1)];

  function shown(text: string): string {
    for (const secret of secrets) if (secret) text = text.replaceAll(secret, "[redacted]");
    return quote(text, 400);
  }

  function refusal(status: number, text: string): QueryError {
    const { trouble, said } = readRefusal(status, text);
    const isFromClickhouse = said.includes("Code: ");
    const advice = trouble ? ADVICE[trouble] : !isFromClickhouse && "Is it ClickHouse's HTTP port?";
    const what = status === 200 && isFromClickhouse ? "failed in the middle of its answer" : `answered HTTP ${status}`;
    const message = [`${url.origin} ${what}.`, advice, said && `It said: ${shown(said)}`].filter(Boolean).join(" ");
    return new QueryError(trouble === "no_table" ? "no_log" : "unreadable", message);
  }

  async function* stream(sql: string): AsyncGenerator<Row[], void> {
    const controller = new AbortController();
    async function inTime<T>(step: Promise<T>): Promise<T> {
      const giveUp = (): void => controller.abort(new Error(`nothing came for ${SILENCE_MINUTES} minutes`));
      const timer = setTimeout(giveUp, SILENCE_MINUTES * 60_000);
      return await step.finally(() => clearTimeout(timer));
    }

    let status = 0;
    let exceptionCode: string | null = null;
    let unread = "";
    let hasFailed = false;
    try {
      const response = await inTime(fetch(url, {
        method: "POST",
        body: `${sql} FORMAT JSONEachRow`,
        headers: authorization ? { authorization } : {},
        // A redirect would take the credentials to another host.
        redirect: "manual",
        signal: controller.signal,
      }));
      status = response.status;
      exceptionCode = response.headers.get("x-clickhouse-exception-code");
      hasFailed = status !== 200 || !!exceptionCode;
      const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
      while (reader && unread.length < (hasFailed ? MAX_ERROR_LENGTH : MAX_LINE_LENGTH)) {
        const { done, value } = await inTime(reader.read());
        if (done) break;
        unread += value;
        if (hasFailed || !value.includes("\n")) continue;
        const { rows, rest } = takeRows(unread);
        unread = rest;
        hasFailed = rest.includes("\n");
        yield rows;
      }
    } catch (error) {
      // A current server cuts the connection after it has said what went wrong.
      if (!hasFailed) {
        const what = status ? "broke off its answer" : "can't be reached";
        // The cut can overtake the server's last words.
        const advice = status
          ? "If the query failed, the server's log has the cause."
          : "Check the address, and that ClickHouse is up.";
        throw new QueryError("unreadable", `${url.origin} ${what}: ${shown(networkReason(error))}. ${advice}`);
      }
    } finally {
      controller.abort();
    }
    if (exceptionCode && !unread.includes("Code: ")) unread = `Code: ${exceptionCode}.`;
    if (hasFailed || unread) throw refusal(status, unread.slice(Math.max(unread.indexOf("Code: "), 0)));
  }

  async function select(sql: string): Promise<Row[]> {
    const batches: Row[][] = [];
    for await (const rows of stream(sql)) batches.push(rows);
    return batches.flat();
  }

  const label = `the table ${table} at ${url.origin}`;
  return { table: quoteTable(table), label, settings: url.searchParams, stream, select };
}

/**
 * The rows up to the first line that is unfinished or is no row. An error after the status has gone out comes as such
 * a line: plain text, or in some versions an object with the key `exception`.
 */
function takeRows(text: string): { rows: Row[]; rest: string } {
  const rows: Row[] = [];
  let start = 0;
  for (let end = text.indexOf("\n"); end >= 0; end = text.indexOf("\n", start = end + 1)) {
    const row: unknown = attempt(() => JSON.parse(text.slice(start, end)));
    if (!isObject(row) || "exception" in row) break;
    rows.push(row);
  }
  return { rows, rest: text.slice(start) };
}
