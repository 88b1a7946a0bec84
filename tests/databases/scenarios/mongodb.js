import { MongoClient } from "mongodb";
import { crowd, SECRET, SETTINGS, step } from "./harness.js";

const client = new MongoClient(SETTINGS.mongodb, { maxPoolSize: 2 });
const users = client.db().collection("users");

await step("mongodb cursor", ["find users 2", "getmore users 1"], async () => {
  return await users.find({ email: SECRET }).toArray(); // site
});
await step("mongodb loop", ["find users 2", "getmore users 1"], async () => {
  for await (const user of users.find()) user.seen = true; // site
});
await step("mongodb update", ["update users 2"], async () => {
  return (await users.updateMany({}, { $set: { email: SECRET } })).modifiedCount; // site
});
await step("mongodb duplicate", ["insert users 11000"], async () => {
  await users.insertOne({ email: SECRET }); // site
});
await step("mongodb refusal", ["find users 2"], async () => void await users.findOne({ $bad: SECRET })); // site
await crowd("mongodb pool", ["find users 1"], async () => await users.findOne({ email: SECRET })); // site
await client.close();
