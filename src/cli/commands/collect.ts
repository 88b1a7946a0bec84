import process from "node:process";
import { QueryError } from "../../query/query_error.ts";
import { plural, word } from "../../query/wording.ts";
import { createCollector, untilClosed } from "../collector.ts";
import type { Options } from "../options.ts";
import { print, toJson, warn } from "../terminal.ts";

/** Ctrl-C reaches the whole pipeline at once. The program before this one gets this long to say its last lines. */
const LAST_LINES_MS = 1000;

export async function run(options: Options): Promise<number> {
  if (process.stdin.isTTY) {
    throw new QueryError(
      "usage",
      '"collect" reads standard input: wrangler tail --format json | agent-telemetry collect',
    );
  }
  const stopSoon = (): void => void setTimeout(() => process.stdin.destroy(), LAST_LINES_MS).unref();
  process.once("SIGINT", stopSoon);
  const collector = createCollector(options);
  await collector.collect(untilClosed(process.stdin));
  process.off("SIGINT", stopSoon);

  const { events, skippedLines, file, hasFailed } = collector;
  if (hasFailed) return 1;
  const skipped = skippedLines > 0 ? ` Skipped ${plural(skippedLines, "line")} without a record.` : "";
  if (options.json) await print(toJson({ events, skippedLines, file }));
  else await warn(`wrote ${plural(events, "record")} to ${word(file)}.${skipped}`);
  return 0;
}
