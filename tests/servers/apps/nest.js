// Decorators are applied by hand, as the compiler's output applies them.

import "reflect-metadata";
import * as nest from "@nestjs/common";
import { NestFactory } from "@nestjs/core";
import { Readable } from "node:stream";
import { apiError, forever, REFUSAL, rows } from "./common.js";

class Shop {}
nest.Controller()(Shop);

function route(path, handler, ...decorators) {
  const descriptor = { value: handler };
  Object.defineProperty(Shop.prototype, path, descriptor);
  for (
    const decorate of [(path === "upload" ? nest.Post : nest.Get)(path), ...decorators]
  ) {
    decorate(Shop.prototype, path, descriptor); // @hang
  }
}

const takes = (parameter) => (target, key) => parameter(target, key, 0);

route("orgs/:org/repos/:repo", () => "repo");
route("orgs/:org/throw", () => Promise.reject(new TypeError("No such plan")));
route("orgs/:org/hang", () => forever());
route(
  "guarded",
  () => "",
  nest.UseGuards({ canActivate: () => Promise.reject(new TypeError("No session")) }),
);
route("silent", (res) => {
  res.status(500).send({ error: "oops" }); // @silent
}, takes(nest.Res()));
route("refuse", (res) => void res.status(422).send(REFUSAL), takes(nest.Res()));
route("missing", () => {
  throw new nest.NotFoundException(); // @missing
});
route("api-client", () => Promise.reject(apiError()));
route("late", (res) => {
  res.status(202).send();
  throw new TypeError("After the answer");
}, takes(nest.Res()));
route("wait", async (url) => {
  return await (await fetch(url)).text(); // @wait
}, takes(nest.Headers("x-upstream")));
route("broken", () => new nest.StreamableFile(Readable.from(rows(3))));
route("endless", () => new nest.StreamableFile(Readable.from(rows())));
route("upload", () => "");

class App {}
nest.Module({ controllers: [Shop] })(App);

const filter = {
  catch(error, host) {
    const res = host.switchToHttp().getResponse();
    if (!(res.raw ?? res).headersSent) {
      res.status(error.status ?? 500).send("Sorry");
    }
  },
};

export async function start(adapter) {
  const app = await NestFactory.create(App, adapter, { logger: false });
  await app.useGlobalFilters(filter).listen(0, "127.0.0.1");
  return app.getHttpServer().address().port;
}
