import { apiError, forever, REFUSAL, rows, serveFetch, webStream } from "./common.js";

export function start(Hono, HTTPException) {
  const answerError = (error, c) => c.text("Sorry", error.status ?? 500);
  const app = new Hono().onError(answerError);
  app.use(async (c, next) => {
    await next();
    c.header("x-own", "kept");
  });
  app.use("/guarded", (_c, _next) => {
    throw new TypeError("No session");
  });

  const org = new Hono().onError(answerError);
  org.get("/repos/:repo", (c) => c.text("repo"));
  org.get("/throw", () => Promise.reject(new TypeError("No such plan")));
  org.get("/hang", () => forever()); // @hang
  app.route("/orgs/:org", org);

  app.get("/silent", (c) => {
    const answer = c.json({ error: "oops" }, 500); // @silent
    return answer;
  });
  app.get("/refuse", () => Response.json(REFUSAL, { status: 422 }));
  app.get("/missing", () => {
    throw new HTTPException(404); // @missing
  });
  app.get("/api-client", () => Promise.reject(apiError()));
  app.get("/wait", async (c) => {
    return c.text(await (await fetch(c.req.header("x-upstream"))).text()); // @wait
  });
  app.get("/broken", (c) => c.body(webStream(rows(3)), 200, { "content-type": "text/csv" }));
  app.get("/endless", (c) => c.body(webStream(rows()), 200, { "content-type": "text/csv" }));
  app.post("/upload", async (c) => c.json(await c.req.json()));
  app.get("/unreturned", (c) => void c.text("lost")); // @unreturned
  app.get("/inner", async (c) => c.text(String((await app.request("/orgs/a/throw")).status)));
  return serveFetch(app.fetch);
}
