import Router from "@koa/router";
import Koa from "koa";
import { Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { apiError, forever, listen, REFUSAL, rows } from "./common.js";

async function answerErrors(ctx, next) {
  try {
    await next();
  } catch (error) {
    ctx.status = error.status ?? 500;
    ctx.body = "Sorry";
  }
}

export function start() {
  const app = Object.assign(new Koa(), { silent: true }).use(answerErrors);
  app.use((ctx, next) => {
    if (ctx.path === "/guarded") throw new TypeError("No session");
    return next();
  });

  const org = new Router().use(answerErrors);
  org.get("/repos/:repo", (ctx) => ctx.body = "repo");
  org.get("/throw", () => Promise.reject(new TypeError("No such plan")));
  org.get("/hang", () => forever()); // @hang
  const router = new Router().use("/orgs/:org", org.routes());

  router.get("/silent", (ctx) => {
    ctx.status = 500; // @silent
    ctx.body = { error: "oops" };
  });
  router.get("/refuse", (ctx) => Object.assign(ctx, { status: 422, body: REFUSAL }));
  router.get("/missing", (ctx) => {
    ctx.throw(404); // @missing
  });
  router.get("/api-client", () => Promise.reject(apiError()));
  router.get("/late", (ctx) => {
    ctx.res.writeHead(202).end();
    throw new TypeError("After the answer");
  });
  router.get("/wait", async (ctx) => {
    ctx.body = await (await fetch(ctx.get("x-upstream"))).text(); // @wait
  });
  router.get("/broken", (ctx) => ctx.body = Readable.from(rows(3)));
  router.get("/endless", (ctx) => ctx.body = Readable.from(rows()));
  router.post("/upload", async (ctx) => ctx.body = await text(ctx.req));
  return listen(app.use(router.routes()).callback());
}
