import { describeError } from "./records/exception.ts";

/** `fetch` says only "fetch failed", and keeps the reason in its cause. */
export function networkReason(error: unknown): string {
  let info = describeError(error);
  while (info.cause) info = info.cause;
  const { name, code = "", message = name } = info;
  return typeof code === "number" || message.includes(code) ? message : `${code}: ${message}`;
}
