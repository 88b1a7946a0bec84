import { COMMANDS } from "./command_table.ts";
import type { Flags } from "./flags.ts";

function flagLines(flags: Flags): string[] {
  return Object.entries(flags).map(([name, { value = "", multiple, about }]) =>
    `  ${`--${name} ${value}`.padEnd(22)} ${about}${multiple ? " (repeatable)" : ""}`
  );
}

function overview(): string[] {
  const commands = Object.entries(COMMANDS).flatMap(([name, { operands = "", about, example }]) => [
    `  ${`${name} ${operands}`.padEnd(27)} ${about}`,
    `  ${"".padEnd(27)}   $ agent-telemetry ${example}`,
  ]);
  return [
    "agent-telemetry says what went wrong in an app, and where, from its telemetry log.",
    "",
    "Usage: agent-telemetry [command] [flags]",
    "",
    "Commands:",
    ...commands,
    "",
    "Flags of the commands that read (<command> --help lists a command's own):",
    ...flagLines(COMMANDS.summary.flags),
    "",
    "Exit code: 0 on an answer, 1 when the log or the trace is not there or the work failed, 2 on wrong usage,",
    '3 when "check" has a finding.',
  ];
}

/** The help for one command, or for all. */
export function helpText(name: string | undefined): string {
  if (!name) return overview().join("\n");
  const { operands = "", about, example, flags } = COMMANDS[name];
  const usage = `Usage: agent-telemetry ${name} [flags] ${operands}`.trimEnd();
  return [`${about}.`, "", usage, `Example: agent-telemetry ${example}`, "", "Flags:", ...flagLines(flags)].join("\n");
}
