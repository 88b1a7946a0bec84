import { receiveOpenTelemetry } from "../receive/launch_part.ts";
import { addPreload } from "./add_preload.ts";
import { rewriteDenoServe } from "./deno_serve.ts";
import type { LaunchPart } from "./launch.ts";

/** What `run --auto` does before it starts the program, in order. */
export const LAUNCH_PARTS: readonly LaunchPart[] = [addPreload, rewriteDenoServe, receiveOpenTelemetry];
