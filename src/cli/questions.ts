/** Each question with its two answers. The command line and the MCP server both ask through here. */

import { askCheck, askDiff, askErrors, askSearch, askSummary, askTrace, askTraces } from "../query/answers.ts";
import { openSource } from "../query/open_source.ts";
import type { GetTraceOptions, SearchOptions } from "../query/query_types.ts";
import type { Source } from "../query/source.ts";
import { shorten } from "../query/wording.ts";
import type { Options } from "./options.ts";
import { CHARACTERS_PER_TOKEN, cutToFit, DEFAULT_MAX_TOKENS, sizeOf } from "../text/budget.ts";
import { diffText } from "../text/diff_text.ts";
import { searchText, tracesText } from "../text/list_text.ts";
import { checkText, errorsText, summaryText } from "../text/summary_text.ts";
import { traceText } from "../text/trace_text.ts";
import { capYoungHeap } from "./young_heap.ts";

export type QuestionOptions = Options & GetTraceOptions & SearchOptions;

/** `lines` is given the number of characters that it may fill. */
type Question = (source: Source, options: QuestionOptions) => Promise<{ json: unknown; lines(room: number): string[] }>;

const QUESTIONS = {
  async summary(source, options) {
    const report = await askSummary(source, options);
    return { json: report.json, lines: (room) => summaryText(report, options, room) };
  },
  async check(source, options) {
    const report = await askCheck(source, options);
    return { json: report.json, lines: (room) => checkText(report, room) };
  },
  async diff(source, options) {
    const report = await askDiff(source, options);
    return { json: report.json, lines: (room) => diffText(report, room) };
  },
  async traces(source, options) {
    const json = await askTraces(source, options);
    return { json, lines: (room) => tracesText(json, options, room) };
  },
  async trace(source, options) {
    const report = await askTrace(source, options);
    return { json: report.json, lines: (room) => traceText(report, room) };
  },
  async errors(source, options) {
    const report = await askErrors(source, options);
    return { json: report.json, lines: (room) => errorsText(report, room) };
  },
  async search(source, options) {
    const json = await askSearch(source, options);
    return { json, lines: (room) => searchText(json, options, room) };
  },
} satisfies Record<string, Question>;

export type QuestionName = keyof typeof QUESTIONS;

export interface Answer {
  json: unknown;
  /** Within the token budget, with its final line break counted, and with the notes. */
  text(): string;
  notes: string[];
}

export async function ask(name: QuestionName, options: QuestionOptions): Promise<Answer> {
  const source = openSource({
    ...options,
    onProgress(fraction) {
      options.onProgress?.(fraction);
      capYoungHeap();
    },
  });
  const { json, lines } = await QUESTIONS[name](source, options);
  const room = (options.maxTokens ?? DEFAULT_MAX_TOKENS) * CHARACTERS_PER_TOKEN;
  const notes = source.notes.map((note) => shorten(`Note: ${note}`, room / 8));
  return { json, notes: source.notes, text: () => cutToFit([...lines(room - sizeOf(notes)), ...notes], room) };
}
