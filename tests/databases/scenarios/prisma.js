import { PrismaPg } from "@prisma/adapter-pg";
import { createPrismaTrace } from "../../../adapters/prisma.ts";
import { crowd, SECRET, SETTINGS, step, telemetry } from "./harness.js";

const { PrismaClient } = await import(SETTINGS.prismaClient);
const prisma = new PrismaClient({ adapter: new PrismaPg({ connectionString: SETTINGS.postgres, max: 2 }) });
await prisma.$executeRaw`drop table if exists "Customer"`;
await prisma.$executeRaw`create table "Customer" (id serial primary key, email text unique)`;

await step("prisma models", ["insert Customer 1", "select Customer 1"], async () => {
  await prisma.customer.create({ data: { email: SECRET } }); // site
  return (await prisma.customer.findUnique({ where: { email: SECRET } })).id; // site
});
await step("prisma duplicate", ["insert Customer 23505"], async () => {
  await prisma.customer.create({ data: { email: SECRET } }); // site
});
await step("prisma bad raw query", ["select 22P02"], async () => {
  await prisma.$queryRaw`select ${SECRET}::int`; // site
});
await step("prisma bad argument", [], async () => void await prisma.customer.findMany({ where: { id: SECRET } }));
await crowd("prisma pool", ["select Customer 1"], async () => (await prisma.customer.findMany()).length); // site

if (SETTINGS.isTraced) {
  const extended = prisma.$extends(createPrismaTrace({ telemetry }));
  await step("prisma adapter", ["findMany Customer"], async () => (await extended.customer.findMany()).length); // site
}
await prisma.$disconnect();
