import { formatDuration } from "../query/wording.ts";
import type { Timing } from "./api_types.ts";

export function timing(ms: number): Timing {
  return { ms, text: formatDuration(ms) };
}
