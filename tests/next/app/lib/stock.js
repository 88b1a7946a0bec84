import { DatabaseSync } from "node:sqlite";

export function stockOf(id) {
  const db = new DatabaseSync(":memory:");
  db.exec("create table stock (id text, count int)");
  return db.prepare("select count from stock where id = ?").all(id); // work: query
}
