import assert from "node:assert/strict";
import { after, beforeEach, test } from "node:test";
import { createPrismaTrace } from "@x/agent-telemetry/prisma";
import { openPrisma } from "../../examples/full-stack/local/prisma.js";
import { tempDir } from "../support/files.js";
import { recording, SPAN_ID, TRACE_ID } from "../support/telemetry.js";
import {
  asRequest,
  assertChild,
  assertNothingPrivate,
  brokenOptions,
  fail,
  findingsOf,
  PRIVATE,
  stable,
} from "./assertions.js";

const client = await openPrisma(tempDir());
after(() => client.$disconnect());
beforeEach(async () => {
  await client.order.deleteMany();
  await client.customer.deleteMany();
  await client.customer.createMany({ data: [{ id: 1, email: PRIVATE }, { id: 2, email: "other" }] });
});

function traced(options) {
  const recorded = recording();
  return { ...recorded, prisma: client.$extends(createPrismaTrace({ telemetry: recorded.telemetry, ...options })) };
}

test("a model's operation is one record, without its arguments or result", async () => {
  const { prisma, events } = traced();
  assert.deepEqual(await prisma.customer.findMany({ where: { email: PRIVATE } }), [{ id: 1, email: PRIVATE }]);
  assert.deepEqual(events.map(stable), [
    { kind: "db.query", provider: "prisma", model: "Customer", operation: "findMany", status: "success" },
  ]);
  assert.ok(events[0].duration_ms > 0);
  assert.equal(events[0].parentSpanId, undefined);
});

test("a raw query has no model and no SQL", async () => {
  const { prisma, events } = traced();
  assert.equal((await prisma.$queryRaw`SELECT email FROM Customer WHERE email = ${PRIVATE}`).length, 1);
  assert.equal(await prisma.$executeRawUnsafe(`DELETE FROM Customer WHERE email = '${PRIVATE}'`), 1);
  const [first, second] = events.map(({ fingerprint }) => fingerprint);
  assert.deepEqual(events.map(stable), [
    { kind: "db.query", provider: "prisma", operation: "$queryRaw", fingerprint: first, status: "success" },
    { kind: "db.query", provider: "prisma", operation: "$executeRawUnsafe", fingerprint: second, status: "success" },
  ]);
});

test("raw queries share a fingerprint where only their values differ", async () => {
  const { prisma, events } = traced();
  await prisma.$queryRaw`SELECT email FROM Customer WHERE id = ${1}`;
  await prisma.$queryRawUnsafe("SELECT email FROM Customer WHERE id = 2");
  await prisma.$queryRawUnsafe("SELECT email FROM Customer WHERE id = ?", 3);
  await prisma.$queryRaw`SELECT id FROM Customer WHERE id = ${1}`;
  const [first, ...others] = events.map(({ fingerprint }) => fingerprint);
  assert.match(first, /^[\da-f]{8}$/);
  assert.deepEqual(others.map((other) => other === first), [true, true, false]);
});

test("different raw queries and a batch are no N+1, and a loop is one", async () => {
  const recorded = traced();
  const { prisma } = recorded;
  const ids = Array.from({ length: 25 }, (_, id) => id);
  const find = (id) => prisma.customer.findUnique({ where: { id } });
  const inTurn = (query) => async () => {
    for (const id of ids) await query(id);
  };
  const cases = [
    [inTurn((id) => prisma.$queryRawUnsafe(`SELECT id AS column${id} FROM Customer`)), []],
    [() => Promise.all(ids.map(find)), []],
    [inTurn((id) => prisma.$queryRaw`SELECT email FROM Customer WHERE id = ${id}`), ["n+1"]],
    [inTurn(find), ["n+1"]],
  ];
  for (const [work, expected] of cases) assert.deepEqual(await findingsOf(await asRequest(recorded, work)), expected);
});

test("findUnique calls that Prisma sends as one statement are marked, and those of a loop are not", async () => {
  const { prisma, events } = traced();
  const find = (id) => prisma.customer.findUnique({ where: { id } });
  await Promise.all(Array.from({ length: 25 }, (_, id) => find(id)));
  assert.equal(events.splice(0).filter(({ attrs }) => attrs?.batched).length, 24);
  for (let id = 0; id < 3; id++) await find(id);
  assert.deepEqual(events.map(({ attrs }) => attrs), [undefined, undefined, undefined]);
});

test("a query that a span returns without awaiting runs once, as its child", async () => {
  const { prisma, telemetry, events } = traced();
  await telemetry.withSpan("order", () => prisma.order.create({ data: { sku: "teapot", customerId: 1 } }));
  assert.equal(await client.order.count(), 1);
  assert.equal(events.length, 2);
  assertChild(events[0], events[1]);
});

test("findUnique calls of two requests in one tick each have their own parent", async () => {
  const { prisma, telemetry, ofKind } = traced();
  const find = (id) => telemetry.withSpan(`request ${id}`, () => prisma.customer.findUnique({ where: { id } }));
  assert.deepEqual((await Promise.all([find(1), find(2)])).map(({ id }) => id), [1, 2]);
  assert.equal(ofKind("db.query").length, 2);
  for (const span of ofKind("span")) {
    assertChild(ofKind("db.query").find(({ traceId }) => traceId === span.traceId), span);
  }
});

test("a fluent relation gives the relation", async () => {
  const { prisma, events } = traced();
  assert.deepEqual(await prisma.customer.findUnique({ where: { id: 1 } }).orders(), []);
  assert.equal(events.length, 1);
});

test("the queries of both kinds of transaction are children of the caller's span", async () => {
  const { prisma, telemetry, ofKind } = traced();
  await telemetry.withSpan("request", async () => {
    assert.deepEqual(await prisma.$transaction([prisma.customer.count(), prisma.order.count()]), [2, 0]);
    await prisma.$transaction(async (tx) => await tx.order.findFirst());
  });
  assert.deepEqual(ofKind("db.query").map(({ operation }) => operation), ["count", "count", "findFirst"]);
  for (const query of ofKind("db.query")) assertChild(query, ofKind("span")[0]);
});

test("both kinds of transaction still roll back", async () => {
  const { prisma } = traced();
  const add = (db, email) => db.customer.create({ data: { email } });
  await assert.rejects(prisma.$transaction([add(prisma, "new"), add(prisma, PRIVATE)]), { code: "P2002" });
  await assert.rejects(prisma.$transaction((tx) => add(tx, "new").then(() => add(tx, PRIVATE))), { code: "P2002" });
  assert.equal(await client.customer.count(), 2);
});

test("a failure has its code, and its reason where that holds no value", async () => {
  const { prisma, events } = traced();
  await assert.rejects(prisma.customer.create({ data: { email: PRIVATE } }), { code: "P2002" });
  await assert.rejects(prisma.customer.delete({ where: { email: `no ${PRIVATE}` } }), { code: "P2025" });
  await assert.rejects(prisma.order.create({ data: { sku: PRIVATE, customerId: 9 } }), { code: "P2003" });
  assert.deepEqual(events.map(({ errorCode }) => errorCode), ["P2002", "P2025", "P2003"]);
  assert.equal(events[0].status, "error");
  assert.equal(events[0].error, "PrismaClientKnownRequestError");
  assert.equal(events[0].exception.message, "Unique constraint failed on the fields: (`email`)");
  assert.match(events[0].exception.stack, /^\s+at /);
  assertNothingPrivate(events);
});

test("a message that quotes arguments or SQL reaches the caller, and no record that it fails", async () => {
  const { prisma, telemetry, events, ofKind } = traced();
  const wrongField = () => prisma.customer.create({ data: { email: PRIVATE, unknown: 1 } });
  const wrongSql = () => prisma.$queryRawUnsafe(`SELECT ${PRIVATE}`);
  const inBatch = () => prisma.$transaction([prisma.order.count(), wrongSql()]);
  for (const query of [wrongField, wrongSql, inBatch]) {
    await assert.rejects(telemetry.withSpan("request", query), { message: new RegExp(PRIVATE) });
  }
  assert.deepEqual(ofKind("db.query").slice(0, 2).map(({ error, errorCode }) => [error, errorCode]), [
    ["PrismaClientValidationError", undefined],
    ["PrismaClientKnownRequestError", "P2010"],
  ]);
  assertNothingPrivate(events);
});

test("a raw query that breaks a unique index and is answered 409 is no finding, and a wrong one is", async () => {
  const cases = [[`INSERT INTO Customer (email) VALUES ('${PRIVATE}')`, []], ["DELETE FROM nowhere", ["failure"]]];
  for (const [sql, expected] of cases) {
    const { prisma, telemetry, events } = traced();
    await telemetry.withSpan("request", () => prisma.$executeRawUnsafe(sql).catch(() => {}));
    const request = { ...events[1], kind: "http.request", method: "POST", path: "/customers", status: 409 };
    assert.deepEqual(await findingsOf([events[0], request]), expected);
    assertNothingPrivate(events);
  }
});

test("getTraceContext wins when it returns a context", async () => {
  const given = traced({ getTraceContext: () => ({ traceId: TRACE_ID, parentSpanId: SPAN_ID }) });
  await given.telemetry.withSpan("request", () => given.prisma.order.count());
  assertChild(given.events[0], { traceId: TRACE_ID, spanId: SPAN_ID });

  const broken = traced({ getTraceContext: fail });
  await broken.telemetry.withSpan("request", () => broken.prisma.order.count());
  assertChild(broken.events[0], broken.events[1]);
});

test("a broken emit or guard fails no query", async () => {
  const { telemetry, events } = recording();
  for (const options of brokenOptions(telemetry)) assert.equal(await traced(options).prisma.customer.count(), 2);
  assert.deepEqual(events, []);
});

test("a wrong option is refused by name", () => {
  assert.throws(() => createPrismaTrace({}), /"telemetry"/);
  assert.throws(() => traced({ getTraceContext: {} }), /"getTraceContext"/);
});
