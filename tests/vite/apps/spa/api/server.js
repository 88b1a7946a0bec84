import { createServer } from "node:http";
import process from "node:process";
import { DatabaseSync } from "node:sqlite";

const database = new DatabaseSync(":memory:");
database.exec("create table orders (id integer)");

createServer((request, response) => {
  if (request.url === "/api/fail") return response.writeHead(500).end();
  response.end(JSON.stringify(database.prepare("select id from orders").all()));
}).listen(new URL(process.env.API_URL).port, "127.0.0.1", () => console.log("The API listens."));
