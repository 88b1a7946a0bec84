// A Prisma client on SQLite, generated without a download.

import { execFile } from "node:child_process";
import { readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { fileURLToPath, pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { PrismaLibSql } from "@prisma/adapter-libsql";

const NODE_MODULES = fileURLToPath(new URL("../../node_modules", import.meta.url));

/** What `prisma migrate` would make of the schema. That command needs an engine that has to be downloaded. */
const TABLES = [
  `CREATE TABLE "Customer" (id INTEGER PRIMARY KEY AUTOINCREMENT, email TEXT NOT NULL UNIQUE)`,
  `CREATE TABLE "Order" (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    sku TEXT NOT NULL,
    shipped BOOLEAN NOT NULL DEFAULT false,
    customerId INTEGER NOT NULL REFERENCES "Customer" (id)
  )`,
];

/** Makes an empty `folder` a project with the example's client in `generated/`. */
export async function generateClient(folder, provider = "sqlite") {
  const schema = readFileSync(new URL("../schema.prisma", import.meta.url), "utf8");
  writeFileSync(join(folder, "schema.prisma"), schema.replace("sqlite", provider));
  writeFileSync(join(folder, "package.json"), '{ "type": "module" }');
  symlinkSync(NODE_MODULES, join(folder, "node_modules"), "dir");
  await promisify(execFile)(process.execPath, [join(NODE_MODULES, "prisma/build/index.js"), "generate"], {
    cwd: folder,
    // Generating never starts the schema engine, so any file that exists can stand in for it.
    env: { ...process.env, PRISMA_SCHEMA_ENGINE_BINARY: process.execPath, CHECKPOINT_DISABLE: "1" },
  });
}

/** A client of a new database in an empty `folder`. */
export async function openPrisma(folder) {
  await generateClient(folder);
  const { PrismaClient } = await import(pathToFileURL(join(folder, "generated/client.ts")));
  const prisma = new PrismaClient({ adapter: new PrismaLibSql({ url: `file:${join(folder, "shop.db")}` }) });
  for (const table of TABLES) await prisma.$executeRawUnsafe(table);
  return prisma;
}
