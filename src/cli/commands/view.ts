import type { Server } from "node:http";
import type { AddressInfo } from "node:net";
import { parseFilter } from "../../query/filter.ts";
import { defaultPlace, STDIN } from "../../query/files/list_files.ts";
import { openSource } from "../../query/open_source.ts";
import { QueryError } from "../../query/query_error.ts";
import { word } from "../../query/wording.ts";
import type { Options } from "../options.ts";
import { camelCase, FILTER_FLAGS } from "../flags.ts";
import { isGranted, print, toJson, warn } from "../terminal.ts";
import { createViewer } from "../../viewer/app.ts";
import { listen, LOOPBACK } from "../../viewer/listen.ts";
import { replayFolders } from "../../viewer/replay_files.ts";

const DEFAULT_PORT = 4747;
const MAX_PORT = 65_535;

/** A URL may hold credentials, so only its host is shown. */
function nameOfPlace(place: string): string {
  if (place === STDIN) return "standard input";
  return /^https?:/i.test(place) && URL.canParse(place) ? new URL(place).host : word(place);
}

/** The page takes its filters from its address. */
function queryOf(options: Options): string {
  const query = new URLSearchParams();
  for (const name of Object.keys(FILTER_FLAGS).map(camelCase)) {
    for (const value of [options[name] ?? []].flat()) query.append(name, String(value));
  }
  return query.size > 0 ? `/?${query}` : "";
}

export async function run(options: Options & { port?: number; replayDir?: string }): Promise<number | void> {
  const { port, replayDir } = options;
  if (port !== undefined && port > MAX_PORT) throw new QueryError("usage", `--port must be at most ${MAX_PORT}.`);
  // Wrong usage is refused here. A log that is not there yet is for the page to explain, and to wait for.
  parseFilter(options);
  openSource(options);

  const from = [options.from ?? []].flat();
  const viewer = createViewer({
    openSource: () => openSource(options),
    sourceName: (from.length > 0 ? from : [defaultPlace()]).map(nameOfPlace).join(", "),
    replayFolders: () => replayDir ? [replayDir] : replayFolders(from),
  });

  // Deno refuses the port on a later tick, where no `catch` reaches.
  if (!await isGranted({ name: "net", host: `${LOOPBACK}:${port ?? DEFAULT_PORT}` })) {
    await warn(`The viewer needs leave to listen: start Deno with --allow-net=${LOOPBACK}.`);
    return 1;
  }
  let server: Server;
  try {
    server = await (port === undefined
      ? listen(viewer, DEFAULT_PORT).catch(() => listen(viewer, 0))
      : listen(viewer, port));
  } catch (error) {
    await warn(`Can't open the viewer's port: ${(error as Error).message}. --port 0 picks a free one.`);
    return 1;
  }
  const url = `http://${LOOPBACK}:${(server.address() as AddressInfo).port}${queryOf(options)}`;
  await print(options.json ? toJson({ url }) : `The viewer is at ${url} (Ctrl-C stops it)`);
}
