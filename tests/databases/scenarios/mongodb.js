import { MongoClient } from "mongodb";
import { crowd, SECRET, SETTINGS, step } from "./harness.js";

const client = new MongoClient(SETTINGS.mongodb, { maxPoolSize: 2 });
const database = client.db();
await database.dropDatabase();
const users = await database.createCollection("users", { validator: { age: { $type: "int" } } });
await users.createIndex({ email: 1 }, { unique: true });
await users.insertMany([1, 2, 3].map((age) => ({ _id: age, age, name: SECRET, email: `${age}${SECRET}` })));

await step("mongodb cursor", ["find users 2", "getmore users 1"], async () => {
  return await users.find({ name: SECRET }, { batchSize: 2 }).toArray(); // site
});
await step("mongodb loop", ["find users 2", "getmore users 1"], async () => {
  for await (const user of users.find({}, { batchSize: 2 })) user.seen = true; // site
});
await step("mongodb update", ["update users 2"], async () => {
  return (await users.updateMany({ age: { $lt: 3 } }, { $set: { note: SECRET } })).modifiedCount; // site
});
await step("mongodb find and modify", ["findandmodify users 1"], async () => {
  return await users.findOneAndUpdate({ _id: 3 }, { $set: { note: SECRET } }); // site
});
await step("mongodb aggregate", ["aggregate users 1"], async () => {
  return await users.aggregate([{ $group: { _id: "$name" } }]).toArray(); // site
});

const REFUSALS = {
  duplicate: ["insert users 11000", async () => await users.insertOne({ age: 4, email: `1${SECRET}` })], // site
  validation: ["insert users 121", async () => await users.insertOne({ age: SECRET })], // site
  operator: ["find users 2", async () => await users.findOne({ $bad: SECRET })], // site
  increment: ["update users 14", async () => await users.updateOne({}, { $inc: { age: SECRET } })], // site
  path: ["update users 28", async () => await users.updateOne({}, { $set: { "name.first": "Ada" } })], // site
  id: ["update users 66", async () => await users.updateOne({}, { $set: { _id: SECRET } })], // site
  push: ["update users 2", async () => await users.updateOne({}, { $push: { name: SECRET } })], // site
  pop: ["update users 9", async () => await users.updateOne({}, { $pop: { name: SECRET } })], // site
  size: ["find users 2", async () => await users.findOne({ name: { $size: SECRET } })], // site
  number: ["find users 241", async () => await users.findOne({ $expr: { $toInt: "$name" } })], // site
  date: ["find users 241", async () => await users.findOne({ $expr: { $toDate: "$name" } })], // site
  root: ["aggregate users 40228", async () => await users.aggregate([{ $replaceRoot: { newRoot: "$name" } }]).next()], // site
};
for (const [name, [expected, work]] of Object.entries(REFUSALS)) await step(`mongodb ${name}`, [expected], work);

await crowd("mongodb pool", ["find users 1"], async () => await users.findOne({ name: SECRET })); // site
await client.close();
