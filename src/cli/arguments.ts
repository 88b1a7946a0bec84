/** From the words on the command line to a command and its options. */

import { parseArgs } from "node:util";
import { QueryError } from "../query/query_error.ts";
import { quote, word } from "../query/wording.ts";
import { COMMANDS } from "./command_table.ts";
import { camelCase, type Flag } from "./flags.ts";
import type { Options } from "./options.ts";
import { suggest } from "./suggest.ts";

export type Request =
  | { wants: "help"; name?: string }
  | { wants: "version" }
  | { wants: "command"; name: string; options: Options; operands: string[] };

function refuse(message: string): never {
  throw new QueryError("usage", message);
}

/** A misplaced argument, for a message. A URL may hold a password. */
function quoteArgument(text: string): string {
  return quote(text.replace(/:\/\/.*/s, "://…"));
}

function checkCommand(name: string): string {
  if (Object.hasOwn(COMMANDS, name)) return name;
  const meant = /^[\da-f]{6,}$|^last$/.test(name) ? `trace ${name}` : suggest(name, Object.keys(COMMANDS));
  return refuse(
    `There is no command ${quoteArgument(name)}. ${meant ? `Did you mean "${meant}"?` : "--help lists them."}`,
  );
}

function refuseFlag(typed: string, command: string): never {
  const meant = suggest(typed.replace(/^-+/, ""), [...Object.keys(COMMANDS[command].flags), "help"]);
  const hint = meant ? `Did you mean --${meant}?` : `"${command} --help" lists its flags.`;
  return refuse(`"${command}" has no flag ${word(typed.split("://")[0])}. ${hint}`);
}

function valueOf(name: string, flag: Flag, text: string | undefined, isInline: boolean): unknown {
  if (!flag.value) return text === undefined || refuse(`--${name} takes no value.`);
  if (!text || !isInline && text.startsWith("--")) refuse(`--${name} needs a value: --${name} ${flag.value}`);
  if (flag.least === undefined) return text;
  if (/^\d{1,15}$/.test(text) && Number(text) >= flag.least) return Number(text);
  return refuse(`--${name} must be a whole number from ${flag.least} up, not ${quoteArgument(text)}.`);
}

/** Flags may come before the command's name, so the first reading has to know those of every command. */
function tokenize(args: string[]) {
  const flags = Object.values(COMMANDS).flatMap(({ flags }) => Object.entries(flags));
  const options = Object.fromEntries(
    flags.map(([name, { value }]) => [name, { type: value ? "string" : "boolean" } as const]),
  );
  return parseArgs({ args, options, strict: false, allowPositionals: true, tokens: true }).tokens;
}

export function parseArguments(args: string[]): Request {
  let tokens = tokenize(args);
  const [first, second] = tokens.filter((token) => token.kind === "positional");
  if (first?.value === "help") return { wants: "help", name: second && checkCommand(second.value) };

  // The value of a mistyped flag looks like a command, and the flag is the better thing to complain of.
  const followsFlag = first && tokens[tokens.indexOf(first) - 1]?.kind === "option";
  const isNamed = first && (!followsFlag || Object.hasOwn(COMMANDS, first.value));
  const name = isNamed ? checkCommand(first.value) : "summary";
  const command = COMMANDS[name];
  let operands = tokens.flatMap((token) => token.kind === "positional" && token !== first ? [token.value] : []);
  if (command.wrapsProgram && second) {
    operands = args.slice(second.index);
    tokens = tokens.filter(({ index }) => index < second.index);
  }

  const given = tokens.filter((token) => token.kind === "option");
  if (given.some((flag) => flag.name === "help" || flag.rawName === "-h" && args[flag.index] === "-h")) {
    return { wants: "help", name: isNamed ? name : undefined };
  }
  if (given.some((flag) => ["--version", "-v", "-V"].includes(args[flag.index]))) return { wants: "version" };

  const options: Options = {};
  for (const token of given) {
    const flag = Object.hasOwn(command.flags, token.name) ? command.flags[token.name] : undefined;
    if (!flag) refuseFlag(args[token.index].split("=")[0], name);
    const value = valueOf(token.name, flag, token.value, !!token.inlineValue);
    const key = camelCase(token.name);
    options[key] = flag.multiple ? [...options[key] as unknown[] ?? [], value] : value;
  }
  if (first && !isNamed) checkCommand(first.value);
  if (operands.length > 0 && !command.operands) {
    const hint = "from" in command.flags ? " To read a file, use --from." : "";
    refuse(`"${name}" takes no argument, but got ${quoteArgument(operands[0])}.${hint}`);
  }
  return { wants: "command", name, options, operands };
}
