import { parseFilter } from "../../query/filter.ts";
import { openSource } from "../../query/open_source.ts";
import type { Options } from "../options.ts";
import { highlight, print, toJson, warn } from "../terminal.ts";
import { recordLine, timeOf } from "../../text/record_text.ts";

export async function run(options: Options, operands: string[]): Promise<void> {
  const filter = parseFilter({ ...options, text: operands.join(" ") });
  const onReady = (): void => void warn("waiting for new records. Ctrl-C stops.");
  let left = options.limit ?? Infinity;
  for await (const batch of openSource(options).follow(filter, onReady)) {
    const lines = batch.slice(0, left).map((record) =>
      options.json ? toJson(record) : highlight(recordLine(record, timeOf(record)))
    );
    if (lines.length > 0) await print(lines.join("\n"));
    left -= lines.length;
    if (left === 0) return;
  }
}
