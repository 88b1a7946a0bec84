/** Writes a boundary into the log that the other commands would read. */

import { statSync } from "node:fs";
import { basename, dirname } from "node:path";
import { generateTraceId } from "../../core/context/ids.ts";
import type { MarkEvent } from "../../core/records/process_records.ts";
import { redactText } from "../../core/serialize/redact.ts";
import { attachSink, type Sink } from "../../core/sink.ts";
import { findDefaultPlace, STDIN } from "../../query/files/list_files.ts";
import { QueryError } from "../../query/query_error.ts";
import { quote, shorten } from "../../query/wording.ts";
import { readEnv } from "../../core/runtime.ts";
import { fileSink } from "../../sinks/file_sink.ts";
import type { Options } from "../options.ts";
import { print, toJson, warn } from "../terminal.ts";

const MAX_LABEL = 200;

async function sinkFor(place: string, table: string | undefined): Promise<Sink> {
  if (/^\s*https?:\/\//i.test(place)) {
    const { clickhouseSink } = await import("../../sinks/clickhouse/clickhouse_sink.ts");
    const [username, password] = ["USER", "PASSWORD"].map((name) => readEnv(`AGENT_TELEMETRY_CLICKHOUSE_${name}`));
    return clickhouseSink({ url: place, table, username, password });
  }
  const isFile = statSync(place, { throwIfNoEntry: false })?.isFile() ?? /\.(jsonl|ndjson)$/.test(place);
  if (isFile && place.endsWith(".gz")) throw new QueryError("usage", "A compressed log can't take a mark.");
  // The app knows how large its log may grow, so rotating it is left to the app.
  return fileSink({
    ...isFile ? { logDir: dirname(place), filename: basename(place) } : { logDir: place },
    maxSize: Infinity,
  });
}

export async function run(options: Options, operands: string[]): Promise<number> {
  const places = [options.from ?? [], options.logDir as string ?? []].flat();
  if (places.length > 1 || places[0] === STDIN || places[0] === "") {
    throw new QueryError("usage", '"mark" writes to one log: name one directory, file or ClickHouse URL.');
  }
  const { place, note } = places.length > 0 ? { place: places[0], note: undefined } : findDefaultPlace();
  const sink = await sinkFor(place, options.table);
  const troubles: string[] = [];
  attachSink(sink, { report: (_code, message) => void troubles.push(message), drop() {} });

  const label = shorten(redactText(operands.join(" ").trim()), MAX_LABEL);
  const mark: MarkEvent = {
    kind: "mark",
    traceId: generateTraceId(),
    timestamp: new Date().toISOString(),
    ...label && { label },
  };
  sink.write(JSON.stringify(mark));
  await sink.flush?.();
  await sink.close?.();
  if (troubles.length > 0) throw new QueryError("unreadable", `The mark was not set. ${troubles[0]}`);

  if (note) await warn(`The mark went to the log in ${quote(place)}.`);
  const text = `Marked${
    label && ` ${quote(label)}`
  } at ${mark.timestamp}. Repeat the requests, then run "diff" or "check".`;
  await print(options.json ? toJson(mark) : text);
  return 0;
}
