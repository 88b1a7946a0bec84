import { Readable } from "node:stream";
import { apiError, forever, REFUSAL, rows, sleep, webStream } from "./common.js";

export async function start(fastify) {
  const app = fastify();
  app.addHook("onRequest", (request, _reply, done) => {
    if (request.url === "/guarded") throw new TypeError("No session");
    done();
  });
  app.setErrorHandler((error, _request, reply) => reply.code(error.status ?? 500).send("Sorry"));
  app.register((org, _options, done) => {
    org.get("/repos/:repo", () => "repo");
    org.get("/throw", () => Promise.reject(new TypeError("No such plan")));
    org.get("/hang", () => forever()); // @hang
    done();
  }, { prefix: "/orgs/:org" });

  app.get("/silent", async (_request, reply) => {
    await sleep(1);
    reply.code(500); // @silent
    return { error: "oops" };
  });
  app.get("/refuse", (_request, reply) => void reply.code(422).send(REFUSAL));
  app.get("/missing", () => {
    throw Object.assign(new Error("No such user"), { status: 404 }); // @missing
  });
  app.get("/api-client", () => Promise.reject(apiError()));
  app.get("/late", async (_request, reply) => {
    await reply.code(202).send();
    throw new TypeError("After the answer");
  });
  app.get("/twice", (_request, reply) => void reply.send(1).send(2));
  app.get("/wait", async (request) => {
    return await (await fetch(request.headers["x-upstream"])).text(); // @wait
  });
  app.get("/broken", (_request, reply) => reply.type("text/csv").send(webStream(rows(3))));
  app.get("/endless", (_request, reply) => reply.type("text/csv").send(Readable.from(rows())));
  app.post("/upload", () => "");
  await app.listen({ host: "127.0.0.1", port: 0 });
  return app.server.address().port;
}
