/** Says what is traced in this project, what is not, and why. */

import { QueryError } from "../../query/query_error.ts";
import { escapeUnprintable } from "../../query/wording.ts";
import { makeReport } from "../doctor/report.ts";
import { reportLines } from "../doctor/report_text.ts";
import type { Options } from "../options.ts";
import { print, toJson } from "../terminal.ts";

export async function run({ from, json }: Options): Promise<void> {
  // The message quotes no place, since a URL may hold a password.
  if (/^-$|:\/\//.test(String(from))) throw new QueryError("usage", '"doctor" takes a file or a directory as --from.');
  const report = await makeReport(from as string | undefined);
  return print(json ? toJson(report) : reportLines(report).map(escapeUnprintable).join("\n"));
}
