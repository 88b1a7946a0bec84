// Logs in every way that a test asks about, and prints the records as its last line.

import { createRequire } from "node:module";
import process from "node:process";
import { createTelemetry, memorySink } from "@x/agent-telemetry";
import { instrument } from "@x/agent-telemetry/instrument";

const sink = memorySink();
const telemetry = await createTelemetry({ sinks: [sink] });
if (process.argv.includes("traced")) await instrument({ telemetry });
const require = createRequire(import.meta.url);

const driverError = () => Object.assign(new Error("duplicate key"), { detail: "hunter2", parameters: ["hunter2"] });
const step = (name, work) => telemetry.withSpan(name, () => Promise.resolve().then(work));

await step("console", () => {
  console.log("order %s has %d items", "o-1", 2, { user: { password: "hunter2" } });
  console.debug("GET https://shop.test/search?email=hunter2");
  console.info("select * from users where email = 'hunter2' and id = $1", ["hunter2"]);
  console.warn("low stock"); // console.warn
  console.log({
    get lazy() {
      throw new Error("a getter was called");
    },
  });
});
await step("errors", () => {
  console.error("could not save", driverError());
  console.error({ error: driverError() });
  console.error(driverError().stack);
  console.error(new RangeError("first"), new TypeError("second"));
});

for (const name of ["pino", "pino8"]) {
  await step(name, () => {
    const options = { base: undefined, timestamp: false, redact: ["card"] };
    const logger = require(name)(options, { write: (line) => line.includes("stack") || process.stdout.write(line) });
    logger.debug("switched off");
    logger.child({ tenant: "acme" }).info({ card: "hunter2", url: "/a?b=hunter2" }, "paid %d", 3);
    logger.error({ err: driverError(), order: 7 }, "failed"); // logger.error of pino
  });
}

const { createLogger, format, transports } = require("winston");
const hideCard = format((info) => info.drop ? false : { ...info, card: info.card && "hidden" });
const logger = createLogger({
  format: format.combine(hideCard(), format.colorize(), format.printf(({ message }) => message)),
  transports: [new transports.Console({ forceConsole: true })],
});
await step("winston", () => {
  logger.debug("switched off");
  logger.info("dropped", { drop: true });
  logger.child({ tenant: "acme" }).info("paid", { card: "hunter2" });
  logger.error("failed:", driverError()); // logger.error of winston
});
await new Promise((resolve) => logger.on("finish", resolve).end());

process.stdout.write(`${JSON.stringify(sink.events)}\n`);
