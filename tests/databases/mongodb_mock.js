// Speaks enough of MongoDB's wire protocol for the real driver. Debian has no MongoDB server.

import { BSON } from "mongodb";
import { Buffer } from "node:buffer";
import { createServer } from "node:net";

const OP_QUERY = 2004;
const OP_REPLY = 1;
const OP_MSG = 2013;
const HEADER = 16;

function answer(command) {
  const cursor = (id, batch) => ({ cursor: { id: BSON.Long.fromNumber(id), ns: "shop.users", ...batch } });
  if (command.find) {
    if (command.filter.$bad) {
      return { ok: 0, code: 2, errmsg: `unknown operator in { $bad: "${command.filter.$bad}" }` };
    }
    return command.limit
      ? cursor(0, { firstBatch: [{ _id: 1 }] })
      : cursor(7, { firstBatch: [{ _id: 1 }, { _id: 2 }] });
  }
  if (command.getMore) return cursor(0, { nextBatch: [{ _id: 3 }] });
  if (command.update) return { n: 2, nModified: 2 };
  if (command.insert) {
    const key = `{ email: "${command.documents[0].email}" }`;
    const errmsg = `E11000 duplicate key error collection: shop.users index: email_1 dup key: ${key}`;
    return { n: 0, writeErrors: [{ index: 0, code: 11000, errmsg }] };
  }
  return { ismaster: true, helloOk: true, isWritablePrimary: true, minWireVersion: 0, maxWireVersion: 21 };
}

function replyTo(message) {
  const isLegacy = message.readInt32LE(12) === OP_QUERY;
  const start = isLegacy ? message.indexOf(0, HEADER + 4) + 9 : HEADER + 5;
  const command = BSON.deserialize(message.subarray(start, start + message.readInt32LE(start)));
  const head = Buffer.alloc(HEADER + (isLegacy ? 20 : 5));
  const body = BSON.serialize({ ok: 1, ...answer(command) });
  head.writeInt32LE(head.length + body.length, 0);
  head.writeInt32LE(message.readInt32LE(4), 8);
  head.writeInt32LE(isLegacy ? OP_REPLY : OP_MSG, 12);
  if (isLegacy) head.writeInt32LE(1, HEADER + 16);
  return Buffer.concat([head, body]);
}

export async function startMongodbMock() {
  const server = createServer((socket) => {
    let unread = Buffer.alloc(0);
    socket.on("error", () => {}).on("data", (chunk) => {
      unread = Buffer.concat([unread, chunk]);
      while (unread.length >= 4 && unread.length >= unread.readInt32LE(0)) {
        socket.write(replyTo(unread));
        unread = unread.subarray(unread.readInt32LE(0));
      }
    });
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  return { url: `mongodb://127.0.0.1:${server.address().port}/shop`, stop: () => void server.close() };
}
