import type { Hook } from "../hook.ts";
import { mongodbHook } from "./drivers/mongodb.ts";
import { mysql2Hook } from "./drivers/mysql2.ts";
import { pgHook } from "./drivers/pg.ts";
import { postgresHook } from "./drivers/postgres.ts";
import { ioredisHook, redisHook } from "./drivers/redis.ts";
import { betterSqlite3Hook, bunSqliteHook, libsqlHook, nodeSqliteHook } from "./drivers/sqlite.ts";
import { drizzleHook } from "./orms/drizzle.ts";
import { knexHook } from "./orms/knex.ts";
import { mongooseHook } from "./orms/mongoose.ts";
import { prismaHook } from "./orms/prisma.ts";
import { sequelizeHook } from "./orms/sequelize.ts";
import { typeormHook } from "./orms/typeorm.ts";

/** A driver's hook records the queries. An ORM's tells it which line of the app they come from. */
export const DATABASE_HOOKS: readonly Hook[] = [
  pgHook,
  postgresHook,
  mysql2Hook,
  nodeSqliteHook,
  bunSqliteHook,
  betterSqlite3Hook,
  libsqlHook,
  ioredisHook,
  redisHook,
  mongodbHook,
  drizzleHook,
  knexHook,
  sequelizeHook,
  typeormHook,
  prismaHook,
  mongooseHook,
];
