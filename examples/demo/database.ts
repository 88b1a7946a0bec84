import { DatabaseSync } from "node:sqlite";

export const db = new DatabaseSync(":memory:");

db.exec(`
  CREATE TABLE products (id INTEGER PRIMARY KEY, price REAL);
  CREATE TABLE reviews (product INTEGER, stars INTEGER);
  CREATE TABLE coupons (code TEXT, percent REAL);
  INSERT INTO coupons VALUES ('WELCOME', 10);
  WITH RECURSIVE ids (id) AS (SELECT 1 UNION SELECT id + 1 FROM ids WHERE id < 24)
    INSERT INTO products SELECT id, id * 5 FROM ids;
  INSERT INTO reviews SELECT id, id % 5 + 1 FROM products;`);
