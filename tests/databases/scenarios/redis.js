import Redis6 from "ioredis";
import Redis5 from "ioredis5";
import redis6 from "redis";
import redis4 from "redis4-client";
import { called, crowd, SECRET, SETTINGS, step } from "./harness.js";

for (const [name, Redis] of Object.entries({ ioredis5: Redis5, ioredis6: Redis6 })) {
  let redis;
  await step(`${name} before it is connected`, ["set", "get"], async () => {
    redis = new Redis(SETTINGS.redis);
    await redis.set(SECRET, SECRET); // site
    return await called((done) => void redis.get(SECRET, done)) === SECRET; // site
  });
  await step(`${name} pipeline`, ["multi", "del", "incr", "exec"], async () => {
    return (await redis.multi().del(`n${SECRET}`).incr(`n${SECRET}`).exec())[1]; // site
  });
  await step(`${name} wrong type`, ["lpush WRONGTYPE"], async () => void await redis.lpush(SECRET, 1)); // site
  await step(`${name} unknown`, ["command ERR"], async () => void await redis.call(`get ${SECRET}`, SECRET)); // site
  redis.disconnect();

  redis = new Redis(SETTINGS.redis, { enableAutoPipelining: true });
  await redis.ping();
  await crowd(`${name} automatic pipeline`, ["exists"], async () => await redis.exists(SECRET)); // site
  redis.disconnect();
}

for (const [name, { createClient }] of Object.entries({ redis4, redis6 })) {
  const redis = createClient({ url: SETTINGS.redis, database: 1 });
  await step(`${name} commands`, ["set", "get"], async () => {
    await redis.connect();
    await redis.set(SECRET, SECRET); // site
    return await redis.get(SECRET) === SECRET; // site
  });
  await step(`${name} transaction`, ["multi", "del", "incr", "exec"], async () => {
    return (await redis.multi().del(`n${SECRET}`).incr(`n${SECRET}`).exec())[1]; // site
  });
  await step(`${name} unknown`, ["nope ERR"], async () => void await redis.sendCommand(["NOPE", SECRET])); // site
  await redis.disconnect();
}

await step("redis6 closed", ["get"], async () => void await redis6.createClient().get(SECRET)); // site

const pool = await redis6.createClientPool({ url: SETTINGS.redis }, { maximum: 2 }).connect();
await crowd("redis6 pool", ["exists"], async () => await pool.exists(SECRET)); // site
await pool.close();
