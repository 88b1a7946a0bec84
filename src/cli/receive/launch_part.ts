/** Points the OpenTelemetry of the programs that `run --auto` starts at a receiver. It switches none on. */

import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { attempt } from "../../core/attempt.ts";
import { RECEIVER_VARIABLE } from "../../otel/own_names.ts";
import type { Launch } from "../run/launch.ts";
import { listen } from "./listen.ts";

const ENDPOINT_VARIABLE = /^OTEL_EXPORTER_OTLP_(?:[A-Z]+_)?ENDPOINT$/;
const ENDPOINT_IN_FILE = /^[ \t]*(?:export +)?OTEL_EXPORTER_OTLP_(?:[A-Z]+_)?ENDPOINT *= *["']?[^\s"'#]/m;
const ENDPOINT_IN_SCRIPT = /\bOTEL_EXPORTER_OTLP_(?:[A-Z]+_)?ENDPOINT=/;
const ENV_FILE = /^\.env(?:\.(?!example|sample|template|prod|test).+)?$/;
const PROTOCOL_VARIABLES = ["", "TRACES_", "LOGS_", "METRICS_"].map((signal) => `OTEL_EXPORTER_OTLP_${signal}PROTOCOL`);
/** An SDK holds spans back for five seconds, and a question about a request comes sooner than that. */
const DELAY_VARIABLES = ["OTEL_BSP_SCHEDULE_DELAY", "OTEL_BLRP_SCHEDULE_DELAY"];
const DELAY_MS = "500";

/** An app's `.env` file does not replace a variable that is set already, so ours would win over the user's. */
function hasEndpointInFile(folder: string): boolean {
  const files = attempt(() => readdirSync(folder))?.filter((name) => ENV_FILE.test(name)) ?? [];
  return files.some((name) => ENDPOINT_IN_FILE.test(attempt(() => readFileSync(join(folder, name), "utf8")) ?? ""));
}

function hasOwnEndpoint({ env, scripts }: Launch): boolean {
  const folders = new Set([process.cwd(), ...scripts.map(({ folder }) => folder)]);
  return Object.keys(env).some((name) =>
    ENDPOINT_VARIABLE.test(name) && env[name] && env[name] !== env[RECEIVER_VARIABLE]
  ) ||
    scripts.some(({ line }) => ENDPOINT_IN_SCRIPT.test(line)) || [...folders].some(hasEndpointInFile);
}

export async function receiveOpenTelemetry(launch: Launch): Promise<void> {
  const { env, logDir, maxSize, note } = launch;
  if (hasOwnEndpoint(launch)) return;

  let finish = (): void => {};
  // Most programs send nothing, so all but the port is loaded only when one does.
  const { url, server } = await listen("127.0.0.1", 0, async () => {
    const [{ createHandler }, { createStore }, { mergeWithLog }] = await Promise.all([
      import("./handler.ts"),
      import("./store.ts"),
      import("./merge_with_log.ts"),
    ]);
    const merger = mergeWithLog(logDir, createStore({ logDir, maxSize }, note));
    finish = merger.finish;
    return createHandler({ store: merger.add, note });
  });
  launch.onEnd(() => {
    server.close();
    server.closeAllConnections();
    finish();
  });

  env.OTEL_EXPORTER_OTLP_ENDPOINT = env[RECEIVER_VARIABLE] = url;
  env[PROTOCOL_VARIABLES[0]] ||= "http/protobuf";
  for (const name of PROTOCOL_VARIABLES) if (env[name] && !env[name].startsWith("http/")) env[name] = "http/protobuf";
  for (const name of DELAY_VARIABLES) env[name] ||= DELAY_MS;
}
