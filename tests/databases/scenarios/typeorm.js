import { DataSource, EntitySchema } from "typeorm";
import { crowd, SECRET, SETTINGS, step } from "./harness.js";

const columns = { id: { type: "int", primary: true }, email: { type: "text", unique: true } };
const Member = new EntitySchema({ name: "member", columns });
const db = new DataSource({ type: "postgres", url: SETTINGS.postgres, entities: [Member], poolSize: 2 });
await db.initialize();
await db.query("drop table if exists member; create table member (id int primary key, email text unique)");
const members = db.getRepository(Member);
const everyone = async () => await members.find(); // site

await step("typeorm save", ["select member 0", "start", "insert member 1", "commit"], async () => {
  await members.save({ id: 1, email: SECRET }); // site
});
await step("typeorm builder", ["select member 1"], async () => {
  return await members.createQueryBuilder().where({ email: SECRET }).getCount(); // site
});
await step("typeorm duplicate", ["insert member 23505"], async () => {
  await members.insert({ id: 2, email: SECRET }); // site
});
await step("typeorm wrong type", ["select member 22P02"], async () => {
  await members.findBy({ id: SECRET }); // site
});
await step("typeorm not found", ["select member 0"], async () => {
  await members.findOneByOrFail({ email: `${SECRET}!` }); // site
});
await crowd("typeorm pool", ["select member 1"], async () => (await everyone()).length);
await db.destroy();
