import { DataTypes, Sequelize } from "sequelize";
import { crowd, SECRET, SETTINGS, step } from "./harness.js";

for (const [name, duplicate] of [["postgres", "23505"], ["mysql", "ER_DUP_ENTRY"]]) {
  const db = new Sequelize(SETTINGS[name], { logging: false, pool: { max: 2 }, define: { timestamps: false } });
  const Author = db.define("author", { email: { type: DataTypes.STRING, unique: true } });
  const Book = db.define("book", {});
  Author.hasMany(Book);
  await step(`sequelize ${name} first query`, ["select 1"], async () => void await db.query("select 1")); // site
  await db.sync({ force: true });
  const everyone = async () => await Author.findAll(); // site

  await step(`sequelize ${name} models`, ["insert authors 1", "select books 0", "select authors 1"], async () => {
    const author = await Author.create({ email: SECRET }); // site
    await author.getBooks(); // site
    return (await Author.findOne({ where: { email: SECRET } })).id; // site
  });
  await step(`sequelize ${name} duplicate`, [`insert authors ${duplicate}`], async () => {
    await Author.create({ email: SECRET }); // site
  });
  await step(
    `sequelize ${name} bad query`,
    [`select authors ${name === "mysql" ? "ER_PARSE_ERROR" : "42601"}`],
    async () => {
      await db.query("select * from authors where id = 1 :email", { replacements: { email: SECRET } }); // site
    },
  );
  await crowd(`sequelize ${name} pool`, ["select authors 1"], async () => (await everyone()).length);
  await db.close();
}
