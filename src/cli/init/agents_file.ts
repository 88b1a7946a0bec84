/** The guide in AGENTS.md. What stands between the markers is ours, and the rest is the project's. */

import { appendParagraph, readTextFile, refuseFile, withLineEndsOf } from "../project/text_file.ts";
import { change, keep, type Step } from "./step.ts";

const START = "<!-- agent-telemetry:start -->";
const END = "<!-- agent-telemetry:end -->";

/** A marker counts only on a line of its own, so that a sentence may mention it. */
function offsetsOf(marker: string, text: string): number[] {
  return [...text.matchAll(new RegExp(`(?<=^\ufeff?[ \t]*)${marker}(?=[ \t]*$)`, "gm"))].map(({ index }) => index);
}

export function planGuide(guide: string): Step {
  const file = readTextFile("AGENTS.md");
  const block = `${START}\n\n${guide}\n\n${END}`;
  const [starts, ends] = [offsetsOf(START, file.text), offsetsOf(END, file.text)];
  if (starts.length + ends.length === 0) {
    // `guide >> AGENTS.md` leaves a copy without markers, which is taken over if nobody has edited it.
    const copy = withLineEndsOf(file.text, guide);
    const text = file.text.includes(copy)
      ? file.text.replace(copy, () => withLineEndsOf(file.text, block))
      : appendParagraph(file.text, block);
    return change(file, text, "the guide", block);
  }
  if (starts.length !== 1 || ends.length !== 1 || ends[0] < starts[0]) {
    refuseFile(file.path, `must have the line ${START} once, and the line ${END} once after it`);
  }
  const text = file.text.slice(0, starts[0]) + withLineEndsOf(file.text, block) + file.text.slice(ends[0] + END.length);
  return text === file.text ? keep(file, "it has the guide") : change(file, text, "the current guide", block);
}
