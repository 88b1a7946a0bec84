/** Tells what one of Supabase's answers means, where its status alone misleads. Only codes and counts are taken. */

import type { Fields } from "../../core/context/span.ts";
import { searchBody } from "./search_body.ts";

/** PostgREST's own codes, and PostgreSQL's SQLSTATE. */
const CODE_IN_BODY = /"code"\s{0,8}:\s{0,8}"(PGRST[A-Z\d]{3}|[A-Z\d]{5})"/;
const CODE_IN_HEADER = /\berror=(PGRST[A-Z\d]{3}|[A-Z\d]{5})\b/;
const ROWS_FOUND = /contains? (\d{1,12}) rows/;
const NO_SUCH_FUNCTION = /(Requested function was not found|^Function not found)/;
const NO_SUCH_FILE = /"(NoSuchKey|Object not found)"/;
/** PostgREST's answer to an embedding that more than one foreign key could mean. */
const MULTIPLE_CHOICES = 300;

async function explainQuery(response: Response, record: Fields): Promise<void> {
  record.status = "error";
  record.error = `HTTP ${response.status}`;
  // Recent PostgREST repeats the code in a header, which an answer to HEAD has too.
  const code = CODE_IN_HEADER.exec(response.headers.get("proxy-status") ?? "")?.[1] ??
    await searchBody(response, CODE_IN_BODY);
  if (code) record.errorCode = code;
  // `single()` has one code for no row, which is everyday, and for several, which is a bug.
  const rows = code === "PGRST116" ? Number(await searchBody(response, ROWS_FOUND)) : 0;
  if (rows > 1) record.rows = rows;
}

/** A function may answer 404 itself. The gateway's own 404 means that there is no such function. */
async function explainFunction(response: Response, record: Fields): Promise<void> {
  const isMissing = response.headers.get("sb-error-code") === "NOT_FOUND" ||
    await searchBody(response, NO_SUCH_FUNCTION);
  if (isMissing) record.errorCode = "FUNCTION_NOT_DEPLOYED";
}

/** Storage answers 400 for a missing file. To `exists()`, that is a plain "no". */
async function explainStorage(response: Response, record: Fields, asksIfExists: boolean): Promise<void> {
  const hasNoBody = String(record.operation).startsWith("HEAD ");
  if (!hasNoBody && !await searchBody(response, NO_SUCH_FILE)) return;
  if (!asksIfExists) return void (record.errorCode = "404");
  record.status = "success";
  delete record.error;
}

/** Corrects a record by its answer. It returns a promise only where it has to look at the body. */
export function explainAnswer(response: Response, record: Fields, asksIfExists: boolean): Promise<void> | undefined {
  const { status } = response;
  if (record.kind === "db.query") {
    return status >= 400 || status === MULTIPLE_CHOICES ? explainQuery(response, record) : undefined;
  }
  if (record.service === "supabase-functions" && status === 404) return explainFunction(response, record);
  if (record.service === "supabase-storage" && (status === 400 || status === 404)) {
    return explainStorage(response, record, asksIfExists);
  }
}
