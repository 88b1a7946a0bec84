/** The commands that ask one question and print its answer. */

import { parseFilter } from "../../query/filter.ts";
import { QueryError } from "../../query/query_error.ts";
import type { Summary } from "../../query/query_types.ts";
import type { Options } from "../options.ts";
import { ask, type QuestionName, type QuestionOptions } from "../questions.ts";
import { highlight, isClosedPipe, print, toJson, warn, withProgress } from "../terminal.ts";

/** 1 and 2 say that the command itself could not do its work. */
const CHECK_FAILED = 3;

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

export function answerCommand(name: QuestionName): { run(options: Options, operands: string[]): Promise<number> } {
  return {
    async run(options, operands) {
      const question = { ...options, ...operandOptions(name, options, operands) };
      const answer = await withProgress((onProgress) => ask(name, { ...question, onProgress }));
      if (options.json) { for (const note of answer.notes) await warn(note); }
      const code = name === "check" && (answer.json as Summary).findings.length > 0 ? CHECK_FAILED : 0;
      await print(options.json ? toJson(answer.json) : highlight(answer.text())).catch((error) => {
        // `check | head` has still failed.
        if (!isClosedPipe(error)) throw error;
      });
      return code;
    },
  };
}
