/** Searches the body of an error. Most of it quotes values and rows, so only what a pattern names is taken. */

/** Enough of one chunk's end to hold a match that the next chunk completes. */
const OVERLAP = 40;

/** The caller waits for the answer while its body is searched, so the search is bounded in size and time. */
const MAX_BYTES = 65_536;
const MAX_WAIT_MS = 250;

async function searchStream(body: ReadableStream<Uint8Array>, pattern: RegExp): Promise<string | undefined> {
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
      const match = pattern.exec(text);
      if (match) return match[1];
    }
  } finally {
    clearTimeout(timer);
    stop();
  }
}

/** The first group of `pattern`, read from a copy so that the client can still read the answer. */
export async function searchBody(response: Response, pattern: RegExp): Promise<string | undefined> {
  // node-fetch gives a Node stream. A copy of that stalls the original, and keeps a broken connection from it.
  if ("pipe" in Object(response.body)) return undefined;
  const { body } = response.clone();
  return body ? await searchStream(body, pattern) : undefined;
}
