import { clickhouseSource } from "./clickhouse/clickhouse_source.ts";
import { findDefaultPlace } from "./files/list_files.ts";
import { fileSource } from "./files/file_source.ts";
import { QueryError } from "./query_error.ts";
import type { Source, SourceOptions } from "./source.ts";

/** The source that `from` names. It holds nothing open between questions, and each one sees the log as it is then. */
export function openSource({ from = [], table, onProgress }: SourceOptions): Source {
  const places = [from].flat();
  if (!places.every((place) => typeof place === "string" && place)) {
    throw new QueryError("usage", '"from" must name a file, a directory or "-" for standard input.');
  }
  // These messages quote no place, since a URL may hold a password.
  if (places.some((place) => /^\s*[a-z][\w+.-]+:\/\//i.test(place))) {
    if (places.length === 1 && /^\s*https?:/i.test(places[0])) return clickhouseSource(places[0], table);
    throw new QueryError(
      "usage",
      'A URL in "from" must stand alone, and be ClickHouse\'s http:// or https:// address.',
    );
  }
  if (table !== undefined) throw new QueryError("usage", '"table" needs a ClickHouse URL in "from".');
  const source = fileSource(places, onProgress);
  const note = places.length === 0 && findDefaultPlace().note;
  if (note) source.notes.push(note);
  return source;
}
