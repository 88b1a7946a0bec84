/** Undoes whatever was done to a log as a whole: compression, UTF-16, CR line ends, a JSON array around it. */

import { Buffer } from "node:buffer";

/** A chunk's memory may be used again for the next one, so whoever keeps a chunk has to copy it. */
type Chunks = AsyncIterable<Buffer>;

const [NEWLINE, RETURN, SPACE, QUOTE, BACKSLASH] = Buffer.from('\n\r "\\');
const [OPEN_BRACE, CLOSE_BRACE, OPEN_BRACKET, CLOSE_BRACKET, COMMA] = Buffer.from("{}[],");
/** Enough to tell the encodings apart, and to see `[` and `{` with a line break and an indent between them. */
const HEAD_BYTES = 16;

/** Lets `choose` see the first bytes, and pass the whole stream through what they call for. */
async function* sniff(chunks: Chunks, choose: (head: Buffer, whole: Chunks) => Chunks): Chunks {
  const iterator = chunks[Symbol.asyncIterator]();
  let head: Buffer = Buffer.alloc(0);
  async function* whole(): Chunks {
    yield head;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  try {
    while (head.length < HEAD_BYTES) {
      const { done, value } = await iterator.next();
      if (done) break;
      head = Buffer.concat([head, value]);
    }
    yield* choose(head, whole());
  } finally {
    await iterator.return?.();
  }
}

async function* copies(chunks: Chunks): Chunks {
  for await (const chunk of chunks) yield Buffer.from(chunk);
}

async function* gunzip(chunks: Chunks): Chunks {
  const [{ constants, createGunzip }, { pipeline, Readable }] = [
    await import("node:zlib"),
    await import("node:stream"),
  ];
  // A file that is still being written, or was cut short, gives what it has.
  const unzipped = createGunzip({ chunkSize: 1 << 16, finishFlush: constants.Z_SYNC_FLUSH });
  yield* pipeline(Readable.from(copies(chunks), { objectMode: false }), unzipped, () => {});
}

function utf16Of(head: Buffer): "le" | "be" | undefined {
  if (head[0] === 0xff && head[1] === 0xfe || head[0] && head[1] === 0 && head[2] && head[3] === 0) return "le";
  if (head[0] === 0xfe && head[1] === 0xff || head[0] === 0 && head[1] && head[2] === 0 && head[3]) return "be";
}

async function* fromUtf16(chunks: Chunks, order: "le" | "be"): Chunks {
  const decoder = new TextDecoder(`utf-16${order}`);
  for await (const chunk of chunks) yield Buffer.from(decoder.decode(chunk, { stream: true }));
}

/** Makes a line break of each carriage return that stands alone. */
async function* withLineFeeds(chunks: Chunks): Chunks {
  for await (const chunk of chunks) {
    let at = chunk.indexOf(RETURN);
    const bytes = at < 0 ? chunk : Buffer.from(chunk);
    for (; at >= 0; at = bytes.indexOf(RETURN, at + 1)) if (bytes[at + 1] !== NEWLINE) bytes[at] = NEWLINE;
    yield bytes;
  }
}

/** Puts each item of a JSON array on a line of its own, so that an array of any size streams. */
async function* splitArray(chunks: Chunks): Chunks {
  let depth = 0;
  let inString = false;
  let isEscaped = false;
  for await (const bytes of copies(chunks)) {
    for (let at = 0; at < bytes.length; at++) {
      const byte = bytes[at];
      if (byte === NEWLINE || byte === RETURN) {
        // No string holds a raw line break, so one that seems to was torn.
        if (inString) depth = 1;
        else if (depth > 1) bytes[at] = SPACE;
        inString = isEscaped = false;
      } else if (inString) {
        inString = isEscaped || byte !== QUOTE;
        isEscaped = !isEscaped && byte === BACKSLASH;
      } else if (byte === QUOTE) inString = true;
      else if (byte === OPEN_BRACKET && depth === 0) [bytes[at], depth] = [NEWLINE, 1];
      else if (byte === OPEN_BRACE || byte === OPEN_BRACKET) depth = Math.max(depth, 1) + 1;
      else if (byte === CLOSE_BRACKET && depth === 1) [bytes[at], depth] = [NEWLINE, 0];
      else if ((byte === CLOSE_BRACE || byte === CLOSE_BRACKET) && depth > 1) depth--;
      else if (byte === COMMA && depth === 1) bytes[at] = NEWLINE;
    }
    yield bytes;
  }
}

/** The log as lines of UTF-8. A byte-order mark stays, and is dropped like any other text before a record. */
export function textBytes(raw: Chunks): Chunks {
  const unzipped = sniff(raw, (head, whole) => head[0] === 0x1f && head[1] === 0x8b ? gunzip(whole) : whole);
  const utf8 = sniff(unzipped, (head, whole) => utf16Of(head) ? fromUtf16(whole, utf16Of(head)!) : whole);
  return sniff(
    withLineFeeds(utf8),
    (head, whole) => /^\s*\[\s*\{/.test(head.toString("utf8", 0, 256)) ? splitArray(whole) : whole,
  );
}
