import mongoose from "mongoose";
import { SECRET, SETTINGS, step } from "./harness.js";

const connection = await mongoose.createConnection(SETTINGS.mongodb).asPromise();
const fields = { email: { type: String, unique: true }, age: Number, role: { type: String, enum: ["admin"] } };
const Author = connection.model("Author", new mongoose.Schema(fields));
await Author.init();
await Author.create({ email: SECRET });

/** With no `await` of the app's, no later stack shows its line. */
function unawaited(promise) {
  return new Promise((resolve, reject) => promise.then(() => resolve(), reject));
}

function byEmail(email) {
  const query = Author.findOne({ email }); // site
  return query.lean();
}

await step("mongoose built elsewhere", ["find authors 1"], async () => !!await byEmail(SECRET));
await step("mongoose create", ["insert authors 11000"], () => unawaited(Author.create({ email: SECRET }))); // site
await step("mongoose save", ["insert authors 1"], () => unawaited(new Author({ age: 3 }).save())); // site
await step("mongoose many", ["insert authors 11000"], () => unawaited(Author.insertMany([{ email: SECRET }]))); // site
await step("mongoose aggregate", ["aggregate authors 1"], () => unawaited(Author.aggregate().count("all").exec())); // site
await step("mongoose cast", [], () => Author.findById(SECRET).exec());
await step("mongoose validation", [], () => Author.create({ age: SECRET, role: SECRET }));
await connection.close();
