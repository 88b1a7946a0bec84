/** The viewer's routes. It only reads. */

import { askTrace, type TraceReport } from "../query/answers.ts";
import { parseFilter } from "../query/filter.ts";
import { QueryError } from "../query/query_error.ts";
import type { SearchOptions } from "../query/query_types.ts";
import type { Source } from "../query/source.ts";
import { escapeUnprintable } from "../query/wording.ts";
import { Hono } from "../vendor/hono.ts";
import { answerCache } from "./answer_cache.ts";
import type { Refusal, Status, TraceAnswer } from "./api_types.ts";
import { objectionTo, PLAYER_POLICY, SAFE_HEADERS } from "./guard.ts";
import { overviewOf, traceItemsOf } from "./overview.ts";
import { CONTENT_TYPES, pageFile, playerLibrary } from "./page_files.ts";
import { findReplay, readReplay, revisionOfFolders } from "./replay_files.ts";
import { replayViewOf } from "./replay_view.ts";
import { spanDetailsOf, traceViewOf } from "./waterfall.ts";

const DEFAULT_TRACES = 100;
const MAX_TRACES = 2000;
const STATUS_OF_CODE: Record<string, number> = { usage: 400, no_log: 404, no_records: 404, no_trace: 404 };

export interface ViewerOptions {
  openSource(): Source;
  /** What to call the source. */
  sourceName: string;
  replayFolders(): string[];
}

function refuse(status: number, refusal: Refusal): Response {
  return Response.json(refusal, { status });
}

function sendFile(text: string | undefined, extension: string, headers?: Record<string, string>): Response {
  if (text === undefined) return refuse(404, { code: "not_found", message: "The viewer has no such address." });
  return new Response(text, { headers: { "content-type": CONTENT_TYPES[extension], ...headers } });
}

/** The address has the command line's filters, by their names in camel case. */
function filtersOf(url: string): SearchOptions {
  const query = new URL(url).searchParams;
  const names = ["text", "slowerThan", "since", "until", "route", "kind", "app", "session"];
  return {
    ...Object.fromEntries(names.filter((name) => query.get(name)).map((name) => [name, query.get(name)])),
    errors: query.has("errors"),
    entity: query.has("entity") ? query.getAll("entity") : undefined,
    limit: Math.min(Number(query.get("limit") ?? DEFAULT_TRACES), MAX_TRACES),
  };
}

export function createViewer(options: ViewerOptions): (request: Request) => Promise<Response> {
  const cache = answerCache(options.openSource);
  // One trace is quick to find, and should not wait for a survey of the whole log.
  const traceCache = answerCache(options.openSource);
  const app = new Hono();

  for (const path of ["/", "/trace/*"]) app.get(path, async () => sendFile(await pageFile("index.html"), "html"));
  app.get(
    "/player",
    async () => sendFile(await pageFile("player.html"), "html", { "content-security-policy": PLAYER_POLICY }),
  );
  app.get("/page/:name", async ({ req }) => {
    const name = req.param("name");
    return sendFile(await pageFile(name), name.split(".")[1]);
  });
  // The page imports the library by its place in the source, where it gets its types from.
  app.get("/vendor/rrweb_replay.ts", async () => sendFile(await playerLibrary(), "js"));

  app.get("/api/status", async () => {
    const revision = `${await cache.revision()} ${revisionOfFolders(options.replayFolders())}`;
    return Response.json({ source: options.sourceName, revision } satisfies Status);
  });

  for (const [name, ask] of Object.entries({ overview: overviewOf, traces: traceItemsOf })) {
    app.get(`/api/${name}`, async ({ req }) => {
      const filters = filtersOf(req.url);
      // An age such as "15m" is another moment each time, which the parsed filter shows.
      const key = [name, parseFilter(filters), filters.limit];
      return Response.json(await cache.answer<unknown>(key, (source) => ask(source, filters), req.raw.signal));
    });
  }

  function reportFor({ url, signal }: Request): Promise<TraceReport> {
    const traceId = new URL(url).searchParams.get("id") ?? "last";
    return traceCache.answer(traceId, (source) => askTrace(source, { traceId }), signal);
  }

  app.get("/api/span", async ({ req }) => {
    const details = spanDetailsOf(await reportFor(req.raw), req.query("key") ?? "");
    return details ? Response.json(details) : refuse(404, { code: "no_span", message: "The trace has no such span." });
  });

  app.get("/api/trace", async ({ req }) => {
    const trace = traceViewOf(await reportFor(req.raw), req.query("all") !== undefined);
    const folders = options.replayFolders();
    const replay = trace.sessions.find((session) => findReplay(folders, session));
    return Response.json({ ...trace, replay } satisfies TraceAnswer);
  });

  app.get("/api/replay", async ({ req }) => {
    const path = findReplay(options.replayFolders(), req.query("session") ?? "");
    if (!path) return refuse(404, { code: "no_replay", message: "This visit has no recording, or has it no longer." });
    return Response.json(replayViewOf(await readReplay(path), req.query("trace") ?? ""));
  });

  app.notFound(() => sendFile(undefined, ""));
  app.onError((error) => {
    const code = error instanceof QueryError ? error.code : "failed";
    return refuse(STATUS_OF_CODE[code] ?? 500, { code, message: escapeUnprintable(error.message) });
  });

  return async (request) => {
    const objection = objectionTo(request);
    const response = objection ? refuse(403, { code: "forbidden", message: objection }) : await app.fetch(request);
    for (const [name, value] of Object.entries(SAFE_HEADERS)) {
      if (!response.headers.has(name)) response.headers.set(name, value);
    }
    return response;
  };
}
