/** Finds the code of a PostgREST error. The rest of its body quotes values and rows, so nothing else is taken. */

/** PostgREST's own codes, and PostgreSQL's SQLSTATE. */
const CODE_IN_BODY = /"code"\s{0,8}:\s{0,8}"(PGRST[A-Z\d]{3}|[A-Z\d]{5})"/;
const CODE_IN_HEADER = /\berror=(PGRST[A-Z\d]{3}|[A-Z\d]{5})\b/;
/** Enough of one chunk's end to hold a code that the next chunk completes. */
const OVERLAP = 40;

/** The caller waits for the answer while its body is searched, so the search is bounded in size and time. */
const MAX_BYTES = 65_536;
const MAX_WAIT_MS = 250;

async function searchBody(body: ReadableStream<Uint8Array>): Promise<string | undefined> {
  const reader = body.getReader();
  // Not awaited: cancelling a copy settles only once the original is done with too.
  const stop = (): void => void reader.cancel().catch(() => {});
  const timer = setTimeout(stop, MAX_WAIT_MS);
  const decoder = new TextDecoder();
  try {
    for (let text = "", bytes = 0; bytes < MAX_BYTES;) {
      const { done, value } = await reader.read();
      if (done) break;
      text = text.slice(-OVERLAP) + decoder.decode(value.subarray(0, MAX_BYTES - bytes));
      bytes += value.length;
      const match = CODE_IN_BODY.exec(text);
      if (match) return match[1];
    }
  } finally {
    clearTimeout(timer);
    stop();
  }
}

/** The error's code, read from a copy so that the client can still read the answer. */
export async function errorCodeOf(response: Response): Promise<string | undefined> {
  // Recent PostgREST repeats the code in a header, which an answer to HEAD has too.
  const inHeader = CODE_IN_HEADER.exec(response.headers.get("proxy-status") ?? "");
  if (inHeader) return inHeader[1];
  // node-fetch gives a Node stream. A copy of that stalls the original, and keeps a broken connection from it.
  if ("pipe" in Object(response.body)) return undefined;
  const { body } = response.clone();
  return body ? await searchBody(body) : undefined;
}
