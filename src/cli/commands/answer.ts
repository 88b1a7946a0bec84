/** The commands that ask one question and print its answer. */

import { parseFilter } from "../../query/filter.ts";
import { QueryError } from "../../query/query_error.ts";
import type { Options } from "../options.ts";
import { ask, type QuestionName, type QuestionOptions } from "../questions.ts";
import { highlight, print, toJson, warn, withProgress } from "../terminal.ts";

function operandOptions(name: QuestionName, options: Options, operands: string[]): QuestionOptions {
  if (name === "trace" && operands.length !== 1) {
    throw new QueryError(
      "usage",
      '"trace" takes one trace id, the start of one, or "last": agent-telemetry trace last',
    );
  }
  if (name === "search" && operands.length === 0 && Object.keys(parseFilter(options)).length === 0) {
    throw new QueryError("usage", '"search" needs a text or a filter: agent-telemetry search timeout');
  }
  return name === "trace" ? { traceId: operands[0] } : { text: operands.join(" ") };
}

export function answerCommand(name: QuestionName): { run(options: Options, operands: string[]): Promise<void> } {
  return {
    async run(options, operands) {
      const question = { ...options, ...operandOptions(name, options, operands) };
      const answer = await withProgress((onProgress) => ask(name, { ...question, onProgress }));
      if (!options.json) return print(highlight(answer.text()));
      for (const note of answer.notes) await warn(note);
      await print(toJson(answer.json));
    },
  };
}
