/** A Durable Object's own `ctx.storage`. */

import { attempt } from "../../core/attempt.ts";
import { isFirstSight } from "./invocation.ts";
import { sqlCall, traceMethods, traceStorageMethod } from "./storage_call.ts";
import { wrapMethod } from "./wrap_method.ts";

const SERVICE = "storage";
const KEY_METHODS = ["get", "put", "delete", "list"];
const ALARM_METHODS = ["getAlarm", "setAlarm", "deleteAlarm"];

/** Under `wrangler dev`, miniflare extends each class with methods and a table of its own. They are not the app's. */
export function isMiniflares(name: unknown): boolean {
  return typeof name === "string" && name.startsWith("__miniflare_");
}

/** The cursor is lazy and is handed back untouched, so how many rows it has is not known. */
function traceSql(sql: object): void {
  traceStorageMethod(sql, "exec", ([text, ...values], options) => {
    const call = sqlCall("sqlite", text as string, values, options);
    return isMiniflares(call.record.model) ? undefined : call;
  });
}

/** A transaction is no record itself, since what its callback throws is the app's own error. */
function traceTransactions(storage: object): void {
  wrapMethod(storage, "transaction", (original, [callback, ...rest]) => {
    if (typeof callback !== "function") return original(callback, ...rest);
    return original((transaction: object) => {
      traceMethods(transaction, SERVICE, "storage", [...KEY_METHODS, ...ALARM_METHODS]);
      return callback(transaction);
    }, ...rest);
  });
}

export function traceDurableStorage(ctx: unknown): void {
  const storage = attempt(() => (ctx as { storage?: unknown }).storage);
  if (!isFirstSight(storage)) return;
  traceMethods(storage, SERVICE, "storage", [...KEY_METHODS, ...ALARM_METHODS, "deleteAll"]);
  traceTransactions(storage);
  // These two exist only where the object is backed by SQLite.
  attempt(() => traceSql(storage.sql as object));
  attempt(() => traceMethods(storage.kv as object, SERVICE, "storage.kv", KEY_METHODS));
}
