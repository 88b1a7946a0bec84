// @ts-check
/** Asks the server. */

/** @import { Refusal } from "../api_types.ts" */

import { pointerReleased } from "./pointer.js";

/**
 * @template T
 * @typedef {{ value: T, refusal?: undefined } | { value?: undefined, refusal: Refusal }} Outcome
 */

const OFFLINE = { code: "offline", message: 'The viewer has stopped. Start it again with "agent-telemetry view".' };

/**
 * @template T
 * @param {string} question
 * @param {AbortSignal} [signal]
 * @returns {Promise<Outcome<T>>}
 */
export async function ask(question, signal) {
  try {
    const response = await fetch(`/api/${question}`, { signal });
    return response.ok ? { value: await response.json() } : { refusal: await response.json() };
  } catch {
    return { refusal: OFFLINE };
  }
}

/**
 * Keeps a part of the page current. It asks only when the question or the log has changed, and draws only when the
 * answer has. The part is marked as busy while it shows the answer to another question.
 * @template T
 * @param {HTMLElement[]} parts
 * @param {(outcome: Outcome<T>) => void} draw
 * @returns {(question: string | undefined, revision: string) => Promise<void>} No question drops the one under way.
 */
export function liveAnswer(parts, draw) {
  let asked = { question: "", revision: "", controller: new AbortController() };
  let drawn = "";
  const setBusy = (/** @type {boolean} */ isBusy) => parts.forEach((part) => part.ariaBusy = String(isBusy));

  return async (question = "", revision) => {
    if (question === asked.question && revision === asked.revision) return;
    if (question !== asked.question) setBusy(true);
    asked.controller.abort();
    asked = { question, revision, controller: new AbortController() };
    if (!question) return;
    const { signal } = asked.controller;
    /** @type {Outcome<T>} */
    const outcome = await ask(question, signal);
    await pointerReleased();
    if (signal.aborted) return;
    setBusy(false);
    // What was not answered is asked again at the next chance.
    if (outcome.refusal === OFFLINE) asked.revision = "";
    const answer = question + JSON.stringify(outcome);
    if (answer !== drawn) draw(outcome);
    drawn = answer;
  };
}
