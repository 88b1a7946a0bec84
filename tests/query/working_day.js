// Plans for the records about processes, and a log with every sort of finding on both sides of a restart.

import { recordsOf } from "../support/logs.js";
import { call, exception, job, log, query, refused, request, span, START, threw, traceOf } from "../support/traffic.js";

export const times = (count, make) => Array.from({ length: count }, (_, at) => make(at));

export const started = (app = "shop") => ({ kind: "process.start", app, pid: 1, runtime: "node 24", traced: ["pg"] });
export const mark = (label) => ({ kind: "mark", label });
export const crashed = (thrown, fields) => ({
  kind: "process.crash",
  pid: 1,
  error: thrown.name,
  exception: thrown,
  ...fields,
});
export const blocked = (blocked_ms, site, fields) => ({ kind: "process.blocked", blocked_ms, site, ...fields });
export const pending = (route, fields) => ({
  kind: "http.pending",
  method: "GET",
  path: route,
  route,
  waited_ms: 5000,
  ...fields,
});

export const ok = (route, fields, ...children) => request("GET", route, fields, ...children);
export const unrouted = (path, fields) => request("GET", undefined, { path, status: 404, ...fields });
export const bug = (place, message = "x is undefined") => exception("TypeError", message, place);
export const failing = (route, thrown, fields) => ok(route, { status: 500, exception: thrown, ...fields });
export const sql = (statement, site, fields) =>
  query("items", "select", { provider: "postgres", statement, site, ...fields });
export const loop = (route, count, site = "src/orders.ts:9:3") =>
  ok(route, {}, sql("select * from orders"), ...times(count, () => sql("select * from items where id = ?", site)));

const click = (...children) => span("click button#buy", { source: "browser" }, ...children);
const mail = (fields) => job("mail", { app: "mailer", ...fields });
const vital = (value) => ({ kind: "metric", name: "web_vital_lcp_ms", source: "browser", value, attrs: { page: "/" } });

export function workingDay() {
  const morning = recordsOf(
    started(),
    started("mailer"),
    failing("/cart", bug("src/cart.ts:10:5")),
    failing("/price", bug("src/price.ts:4:1", "y is undefined")),
    ok("/buy", { status: 202 }, crashed(bug("src/buy.ts:3:1"))),
    pending("/stuck", { waitingFor: "db postgres items.update", site: "src/stock.ts:7:1" }),
    ok("/hash", { duration_ms: 0 }, span("hash", { duration_ms: 700 }), blocked(700, "src/hash.ts:2:1")),
    ...times(2, () => request("POST", "/coupons", { status: 422, detail: "no Code", site: "src/coupons.ts:5:1" })),
    loop("/orders", 122),
    unrouted("/ordres", { route: "/*" }),
    unrouted("/.env"),
    ok("/page", {}, call("localhost", "GET /gone", refused(404), unrouted("/gone"))),
    click(log("error", "boom", { source: "browser", exception: bug("src/App.tsx:8:1") })),
    mail(threw(exception("Error", "full", "src/mail.ts:1:1"))),
    vital(9000),
    ok("/report", {}, sql("select sum(x) from items", "src/report.ts:3:1", { duration_ms: 1500 })),
  );
  const afternoon = [
    mark("second try"),
    started(),
    failing("/cart", bug("src/cart.ts:14:5")),
    failing("/new", bug("src/new.ts:1:1", "z is undefined")),
    ok("/buy", { status: 202 }),
    ok("/stuck", { aborted: true }),
    ok("/hash"),
    request("POST", "/coupons", { status: 201 }),
    loop("/orders", 1),
    click(),
    mail(),
    vital(900),
    ok("/report"),
  ];
  return [
    ...morning,
    ...afternoon.flatMap((plan, at) => traceOf(plan, { start: START + 100_000 + 1000 * at, traceId: `later-${at}` })),
  ];
}

/** Findings that rest on a second line, on a route's line, or on how a long poll has answered. */
export function indirectFaults() {
  const viaHelper = (line) => ({ site: "src/helper.ts:1:1", caller: `src/users.ts:${line}:1` });
  return recordsOf(
    pending("/lock", { waitingFor: "db postgres items.delete", statement: "delete from items", ...viaHelper(2) }),
    ...times(2, () => ok("/helped", {}, log("error", "failed", viaHelper(3)))),
    failing("/frameless", { name: "Error", message: "no frames" }, { routeSite: "src/routes.ts:1:1" }),
    ...times(2, () => ok("/strict", { status: 400, routeSite: "src/routes.ts:2:1" })),
    ok("/poll", { duration_ms: 1500 }),
    pending("/poll"),
  );
}
