import type { Hook } from "../hook.ts";
import { fetchHook } from "./fetch.ts";
import { httpClientHook } from "./http_client.ts";
import { undiciHook } from "./undici.ts";

export const CLIENT_HOOKS: readonly Hook[] = [fetchHook, undiciHook, httpClientHook];
