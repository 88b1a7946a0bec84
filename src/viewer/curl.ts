/** A recorded request as a command for a POSIX shell. The recording is a client's text, and the command gets pasted. */

import { attempt } from "../core/attempt.ts";

/** What HTTP allows in a method or a header's name. It has no `@`, with which curl would read a file. */
const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;

export interface Recipe {
  method: string;
  url: string;
  headerNames: string[];
  hasBody: boolean;
}

function shellWord(text: string): string {
  return /^[A-Z]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

/** Values were never recorded, so each is a placeholder. Gives `undefined` for what is no HTTP request. */
export function curlOf({ method, url, headerNames, hasBody }: Recipe): string | undefined {
  // Parsing leaves only printable ASCII, so there is no line break or escape sequence for a terminal to act on.
  const target = attempt(() => new URL(url));
  if (!target || !/^https?:$/.test(target.protocol) || !TOKEN.test(method)) return undefined;
  const words = ["curl"];
  if (/[[\]{}]/.test(target.href)) words.push("--globoff");
  if (method === "HEAD") words.push("--head");
  else if (method !== "GET" || hasBody) words.push("-X", shellWord(method));
  // In fish a backslash escapes even within single quotes.
  words.push(shellWord(target.href.replaceAll("\\", "%5C")));
  for (const name of headerNames) if (TOKEN.test(name)) words.push("-H", shellWord(`${name}: <value>`));
  if (hasBody) words.push("--data-raw", shellWord("<body>"));
  return words.join(" ");
}
