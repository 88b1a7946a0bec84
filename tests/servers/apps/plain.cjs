// Servers with no framework, in CommonJS. It prints their ports.

const { readFileSync } = require("node:fs");
const http = require("node:http");
const http2 = require("node:http2");
const https = require("node:https");
const { join } = require("node:path");
const process = require("node:process");
const { pipeline, Readable } = require("node:stream");

async function main() {
  const { forever, listen, rows, sleep, webStream } = await import("./common.js");

  // The app lives on after its bugs, as many do.
  process.on("uncaughtException", () => {});

  const routes = {
    "/ok": (_req, res) => res.end("ok"),
    "/silent": (_req, res) => {
      res.statusCode = 500;
      res.end("oops"); // @silent
    },
    "/page": (_req, res) => res.writeHead(500, { "content-type": "text/html" }).end("<p>oops</p>"),
    "/pairs": (_req, res) => res.writeHead(200, [["Set-Cookie", "a=1"], ["Set-Cookie", "b=2"]]).end(),
    "/list": (_req, res) => res.writeHead(200, ["Set-Cookie", "a=1", "Set-Cookie", "b=2"]).end(),
    "/broken": (_req, res) => pipeline(Readable.from(rows(3)), res, () => {}),
    "/endless": (_req, res) => pipeline(Readable.from(rows()), res, () => {}),
    "/cut": (_req, res) => res.write("half", () => res.destroy()),
    "/reset": (req) => req.socket.destroy(),
    "/hang": () => {},
    "/poll": (req) => req.on("close", () => {}),
    "/slow": (req, res) => req.socket.on("close", () => res.end()),
    "/held": (_req, res) => res.writeHead(200),
    "/flushed": (_req, res) => res.flushHeaders(),
    "/late": (_req, res) => {
      res.writeHead(202).end();
      throw new TypeError("After the answer");
    },
    "/parse": (req) => req.on("data", JSON.parse),
    "/events": (_req, res) => res.setHeader("content-type", "text/event-stream"),
    "/upload": (req, res) => req.resume().on("end", () => res.end()),
  };
  const listener = (req, res) => void routes[req.url](req, res);

  const ports = { http: await listen(null, http.createServer(listener)) }; // @server
  const tls = ["key", "cert"].map((name) => [name, readFileSync(join(process.env.CERTIFICATE_DIR, `${name}.pem`))]);
  ports.https = await listen(null, https.createServer(Object.fromEntries(tls), listener));
  ports.http2 = await listen(null, http2.createServer(listener));

  const streams = http2.createServer().on("stream", (stream, { ":path": path }) => {
    stream.on("error", () => {}).respond({ ":status": path === "/silent" ? 500 : 200 });
    if (path === "/silent" || path === "/ok") stream.end(path === "/ok" ? "ok" : "oops");
    else pipeline(Readable.from(rows(path === "/broken" ? 3 : Infinity)), stream, () => {});
  });
  ports.streams = await listen(null, streams);

  const answers = {
    "/ok": () => new Response("ok"),
    "/silent": () => new Response("oops", { status: 500 }), // @response
    "/json": () => Response.json({ isOwnClass: new Response().constructor === Response }),
    "/throw": () => Promise.reject(new TypeError("No such plan")),
    "/mapped": () => JSON.parse("{"),
    "/broken": () => new Response(webStream(rows(3))),
    "/file": () => new Response(globalThis.Bun?.file(__filename) ?? readFileSync(__filename)),
    "/no-file": () => new Response(globalThis.Bun?.file(`${__filename}.gone`)),
    "/proxy": async () => new Response((await fetch(`http://127.0.0.1:${ports.http}/ok`)).body),
    "/poll": () => sleep(700).then(() => new Response("news")),
    "/hang": forever,
  };
  const handler = (request) => answers[new URL(request.url).pathname]();
  const onError = (error) => new Response("Sorry", { status: error instanceof SyntaxError ? 400 : 500 });
  const address = { hostname: "127.0.0.1", port: 0 };
  if (globalThis.Deno) ports.serve = Deno.serve({ ...address, onListen() {}, onError, handler }).addr.port;
  if (globalThis.Bun) {
    const routes = { "/users/:id": ({ params }) => new Response(params.id), "/items/:id": { GET: answers["/ok"] } };
    const server = globalThis.Bun.serve({ ...address, fetch: handler, error: onError });
    server.reload({ routes: { ...routes, "/static": new Response("static") }, fetch: handler, error: onError });
    ports.serve = server.port;
  }
  console.log(JSON.stringify(ports));
}

main();
