import { pipeline, Readable } from "node:stream";
import { apiError, forever, listen, REFUSAL, rows } from "./common.js";

export function start(express) {
  const app = express().set("env", "test");
  app.use((_req, _res, next) => next());
  app.use("/guarded", () => {
    throw new TypeError("No session");
  });
  app.use("/forgotten", (_req, _res, _next) => {}); // @forgotten

  const org = express.Router();
  org.get("/repos/:repo", (_req, res) => res.send("repo"));
  org.get("/throw", () => {
    throw new TypeError("No such plan");
  });
  org.get("/hang", () => forever()); // @hang
  org.param("bad", (_req, _res, next) => next(new RangeError("No such parameter")));
  org.get("/param/:bad", (_req, res) => res.end());
  app.use("/orgs/:org", org);

  app.get("/silent", (_req, res) => {
    res.status(500).json({ error: "oops" }); // @silent
  });
  app.get("/refuse", (_req, res) => void res.status(422).json(REFUSAL));
  app.get("/missing", () => {
    throw Object.assign(new Error("No such user"), { status: 404 }); // @missing
  });
  app.get("/api-client", (_req, _res, next) => next(apiError()));
  app.get("/late", (_req, res) => {
    res.status(202).end();
    throw new TypeError("After the answer");
  });
  app.get("/twice", (_req, res) => {
    res.json(1);
    setTimeout(() => res.req.next(attemptTo(() => res.json(2))), 20);
  });
  app.get("/handler-bug", (_req, _res, next) => next(new RangeError("First")));
  app.get("/wait", (req, res, next) => {
    fetch(req.get("x-upstream")).then(() => res.end(), next); // @wait
  });
  app.get("/broken", (_req, res) => pipeline(Readable.from(rows(3)), res.type("text/csv"), () => {}));
  app.get("/endless", (_req, res) => pipeline(Readable.from(rows()), res.type("text/csv"), () => {}));
  app.post("/upload", express.json(), (_req, res) => res.end());

  app.use("/handler-bug", (error, _req, _res, _next) => error.details.length);
  app.use((error, _req, res, _next) => res.headersSent || res.status(error.status ?? 500).send("Sorry"));
  return listen(app);
}

function attemptTo(act) {
  try {
    act();
  } catch (error) {
    return error;
  }
}
