/** MongoDB's driver, and so Mongoose. A record has the command and its collection, and never a document. */

import { attempt } from "../../../core/attempt.ts";
import type { Foreign, Hook } from "../../hook.ts";
import { activeCaller, currentCaller, noteCallers } from "../callers.ts";
import { beginWait } from "../pools.ts";
import { createRecorder, type OpenQuery, settle } from "../recorder.ts";

const HANDSHAKE = /^(?:hello|ismaster|sasl(?:start|continue)|authenticate|getnonce|endsessions|killcursors)$/;
/** Other commands may begin with what is no collection, such as a user's name. */
const NAMES_COLLECTION =
  /^(?:find|insert|update|delete|findandmodify|aggregate|count|distinct|create|drop|(?:create|drop|list)indexes)$/;
const COLLECTION_METHODS = "insertOne insertMany bulkWrite updateOne updateMany replaceOne deleteOne deleteMany " +
  "findOne findOneAndUpdate findOneAndReplace findOneAndDelete countDocuments estimatedDocumentCount distinct";

function rowsOf(reply: Foreign): unknown {
  const batch = reply.cursor?.firstBatch ?? reply.cursor?.nextBatch;
  return reply.batchSize ?? batch?.length ?? reply.n ?? reply.lastErrorObject?.n ?? reply.values?.length;
}

/** A write that the server refuses comes in a reply that says `ok`. */
function endWith(query: OpenQuery, response: Foreign): void {
  // Decoding a cursor's reply would decode all of its documents.
  const reply = "batchSize" in response ? response : response.toObject?.() ?? response;
  const refusal = reply.writeErrors?.[0] ?? reply.writeConcernError;
  if (refusal) query.fail({ name: "MongoServerError", message: refusal.errmsg, code: refusal.code });
  else query.succeed(reply);
}

export const mongodbHook: Hook = {
  name: "mongodb",
  packages: { mongodb: ["6.4", "8"] },
  setUp(tools) {
    const recorder = createRecorder(tools, { provider: "mongodb", rows: rowsOf });
    const onLoad = (file: string, use: (exports: Foreign) => void): void => tools.onLoad("mongodb", `lib/${file}`, use);

    onLoad("cmap/connection.js", ({ Connection }) => {
      tools.patch(Connection.prototype, "command", (call, [, command]) => {
        const [name, first] = command instanceof Map ? [...command][0] : Object.entries(command)[0];
        const operation = name.toLowerCase();
        if (HANDSHAKE.test(operation)) return call();
        const isBatched = operation === "getmore";
        const collection = isBatched ? command.collection : NAMES_COLLECTION.test(operation) && first;
        const model = typeof collection === "string" ? collection : undefined;
        const values = Object.entries(command).filter(([key]) => key !== name && key !== "$db" && key !== "collection");
        const query = recorder.begin({ operation, model, isBatched, values: values.map(([, value]) => value) });
        const succeed = (response: Foreign): void => {
          attempt(() => endWith(query, response));
          query.succeed();
        };
        return settle({ succeed, fail: query.fail }, call);
      });
    });
    onLoad("cmap/connection_pool.js", ({ ConnectionPool }) => {
      tools.patch(ConnectionPool.prototype, "checkOut", (call) => settle(beginWait(recorder, currentCaller()), call));
    });
    // While the server is down, an operation waits here.
    onLoad("sdam/topology.js", ({ Topology }) => {
      tools.patch(Topology.prototype, "selectServer", (call) => {
        const caller = activeCaller();
        return caller ? settle(beginWait(recorder, caller), call) : call();
      });
    });
    onLoad("collection.js", ({ Collection }) => noteCallers(tools, Collection.prototype, COLLECTION_METHODS));
    onLoad("cursor/abstract_cursor.js", ({ AbstractCursor }) => {
      noteCallers(tools, AbstractCursor.prototype, "toArray fetchBatch");
    });
  },
};
