/** Passes a program's output on, and shows it to the collector on the way. */

import type { Buffer } from "node:buffer";
import type { Readable } from "node:stream";
import { type Collector, untilClosed } from "../collector.ts";
import { write } from "../terminal.ts";

/** A process that the program left behind may hold its output open. That is given up after this much silence. */
const LINGER_MS = 500;
const MAX_LINGER_CHECKS = 10;

/** Copies and collects a stream. Returns what waits for its end, or for it to go quiet. */
export function relay(
  from: Readable,
  to: NodeJS.WriteStream,
  collector: Collector,
  observe?: (chunk: Buffer) => void,
): () => Promise<void> {
  let chunks = 0;
  let isWriting = false;

  async function* copy(): AsyncGenerator<Buffer> {
    for await (const chunk of untilClosed(from)) {
      chunks++;
      observe?.(chunk);
      isWriting = true;
      const isOpen = await write(to, chunk).then(() => true, () => false);
      isWriting = false;
      yield chunk;
      // Closing the pipe in turn tells the program that nobody reads it any more.
      if (!isOpen) return;
    }
  }

  async function copyAll(): Promise<void> {
    const output = copy();
    // Output that can't be read as a log, such as a broken archive, still has to pass through.
    const unclosable = { [Symbol.asyncIterator]: () => ({ next: () => output.next() }) };
    await collector.collect(unclosable).catch(() => {});
    while (!(await output.next()).done);
  }

  const done = copyAll();
  function drain(): Promise<void> {
    let seen = chunks;
    let checks = 0;
    const timer = setInterval(() => {
      if (!isWriting && (seen === chunks || ++checks === MAX_LINGER_CHECKS)) from.destroy();
      seen = chunks;
    }, LINGER_MS);
    return done.finally(() => clearInterval(timer));
  }
  return drain;
}
