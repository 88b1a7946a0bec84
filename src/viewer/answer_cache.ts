/** Keeps the viewer from reading a log again that has not changed. */

import { createHash } from "node:crypto";
import type { Source } from "../query/source.ts";

const MAX_ANSWERS = 20;

export interface AnswerCache {
  /** Changes when the source's records do. */
  revision(): Promise<string>;
  /** What `ask` gave for this key since the last change, or else what it gives now. */
  answer<T>(key: unknown, ask: (source: Source) => Promise<T>, signal: AbortSignal): Promise<T>;
}

/** A source that can't say whether it has changed is asked for its number of records, and the newest. */
async function revisionOf(source: Source): Promise<string> {
  const state = source.revision ? await source.revision() : JSON.stringify(await source.search({}, 1, false));
  return createHash("sha256").update(state).digest("hex").slice(0, 16);
}

/** Each question gets a source of its own from `open`, so that its notes are about the log as it is now. */
export function answerCache(open: () => Source): AnswerCache {
  const answers = new Map<string, unknown>();
  let answersRevision = "";
  let previous: Promise<unknown> = Promise.resolve();

  async function recall<T>(key: string, ask: (source: Source) => Promise<T>): Promise<T> {
    const revision = await revisionOf(open());
    if (revision !== answersRevision) answers.clear();
    answersRevision = revision;
    if (!answers.has(key)) answers.set(key, await ask(open()));
    if (answers.size > MAX_ANSWERS) answers.delete(answers.keys().next().value!);
    return answers.get(key) as T;
  }

  return {
    revision: () => revisionOf(open()),
    answer(key, ask, signal) {
      // One read at a time bounds memory. A question that the page gave up on while it waited is never asked.
      const answer = previous.then(() => {
        signal.throwIfAborted();
        return recall(JSON.stringify(key), ask);
      });
      previous = answer.catch(() => {});
      return answer;
    },
  };
}
