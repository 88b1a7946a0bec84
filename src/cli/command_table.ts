/** Every command. Each is loaded only when it is asked for, so a new one is one entry here and one file. */

import { BUDGET_FLAGS, FILTER_FLAGS, type Flags, JSON_FLAGS, SOURCE_FLAGS } from "./flags.ts";
import type { Options } from "./options.ts";
import type { QuestionName } from "./questions.ts";

export interface Command {
  /** What follows the command's name, besides flags. Without it, nothing may. */
  operands?: string;
  about: string;
  example: string;
  flags: Flags;
  /** Whether everything from the first operand on belongs to another program. */
  wrapsProgram?: boolean;
  /** `run` may resolve to an exit code. It throws a `QueryError` for a failure that needs no stack. */
  load(): Promise<{ run(options: Options, operands: string[]): Promise<number | void> }>;
}

const ANSWER_FLAGS: Flags = { ...SOURCE_FLAGS, ...FILTER_FLAGS, ...BUDGET_FLAGS, ...JSON_FLAGS };
const COLLECT_FLAGS: Flags = {
  "log-dir": { value: "<dir>", about: 'Where to write. Default: AGENT_TELEMETRY_DIR, else "logs"' },
  "max-size": { value: "<bytes>", least: 1, about: "The size at which the file rotates. Default: 5000000" },
};

/**
 * Loads a command that needs a library. Deno downloads the packages behind every import that it can see in the text, so
 * a literal here would make the first `summary` wait for all of them.
 */
const withLibrary = (path: string): Command["load"] => () => import(path);

const answer = (name: QuestionName): Command["load"] => async () =>
  (await import("./commands/answer.ts")).answerCommand(name);

export const COMMANDS: Record<string, Command> = {
  summary: {
    about: "What is wrong, worst first, then the routes (the default)",
    example: "summary --since 15m",
    flags: ANSWER_FLAGS,
    load: answer("summary"),
  },
  mark: {
    operands: "[label]",
    about: "Set a boundary between before and after, as a restart does",
    example: 'mark "fixed the cart"',
    flags: { ...SOURCE_FLAGS, "log-dir": COLLECT_FLAGS["log-dir"], ...JSON_FLAGS },
    load: () => import("./commands/mark.ts"),
  },
  diff: {
    about: "Did the fix work? What is new, still there, untried or gone since the last start or mark",
    example: 'diff --route "POST /checkout"',
    flags: ANSWER_FLAGS,
    load: answer("diff"),
  },
  check: {
    about: "Exit with 3 if a finding since the last mark is not gone",
    example: "check --app shop",
    flags: ANSWER_FLAGS,
    load: answer("check"),
  },
  traces: {
    about: "The newest traces, a line each",
    example: 'traces --route "POST /checkout" --slower-than 200ms',
    flags: ANSWER_FLAGS,
    load: answer("traces"),
  },
  trace: {
    operands: "<id, prefix or last>",
    about: "One trace as a tree, with timings and the exception",
    example: "trace last --errors",
    flags: ANSWER_FLAGS,
    load: answer("trace"),
  },
  errors: {
    about: "Failures grouped by root cause, the most frequent first",
    example: "errors --app shop",
    flags: ANSWER_FLAGS,
    load: answer("errors"),
  },
  search: {
    operands: "<text>",
    about: "The newest records that hold a text",
    example: "search timeout --kind external.call",
    flags: ANSWER_FLAGS,
    load: answer("search"),
  },
  tail: {
    operands: "[text]",
    about: "New records as they come",
    example: "tail --errors",
    flags: { ...SOURCE_FLAGS, ...FILTER_FLAGS, json: { about: "Print a record a line" } },
    load: () => import("./commands/tail.ts"),
  },
  run: {
    operands: "-- <command>",
    about: "Run a command, and put the records that it prints into the log. With --auto, trace it",
    example: "run --auto -- npm run dev",
    flags: { auto: { about: "Trace the app that the command starts, with no change to its code" }, ...COLLECT_FLAGS },
    wrapsProgram: true,
    load: () => import("./commands/run.ts"),
  },
  collect: {
    about: "Put the records from standard input into the log",
    example: "collect < console-output.txt",
    flags: { ...COLLECT_FLAGS, ...JSON_FLAGS },
    load: () => import("./commands/collect.ts"),
  },
  receive: {
    about: "Take OpenTelemetry's traces and logs over OTLP/HTTP, into the log",
    example: "receive --port 4318",
    flags: {
      port: { value: "<n>", least: 0, about: "The port, or 0 for a free one. Default: 4318" },
      host: { value: "<address>", about: "Default: 127.0.0.1. Another needs a bearer token in AGENT_TELEMETRY_TOKEN" },
      ...COLLECT_FLAGS,
      json: { about: "Print the receiver's address as JSON" },
    },
    load: () => import("./commands/receive.ts"),
  },
  view: {
    about: "Browse findings, traces and replays on a local web page",
    example: "view --since 1h",
    flags: {
      ...SOURCE_FLAGS,
      ...FILTER_FLAGS,
      port: {
        value: "<n>",
        least: 0,
        about: "The port on 127.0.0.1, or 0 for a free one. Default: 4747 if it is free",
      },
      "replay-dir": { value: "<dir>", about: 'Where the replays are. Default: "replay" beside the log' },
      json: { about: "Print the page's address as JSON" },
    },
    load: withLibrary("./commands/view.ts"),
  },
  mcp: {
    about: "Serve these answers to a coding agent, over MCP on stdio",
    example: "mcp --from logs",
    flags: { ...SOURCE_FLAGS, ...BUDGET_FLAGS },
    load: withLibrary("./commands/mcp.ts"),
  },
  schema: {
    about: "The SQL that creates the ClickHouse table",
    example: "schema | clickhouse-client --multiquery",
    flags: {
      table: SOURCE_FLAGS.table,
      cluster: { value: "<name>", about: "Shard it over this cluster. Run the SQL on each node" },
      ...JSON_FLAGS,
    },
    load: () => import("./commands/schema.ts"),
  },
  init: {
    about: "Set this project up for a coding agent: the guide, the MCP server and a traced dev script",
    example: "init --dry-run",
    flags: { "dry-run": { about: "Show the changes, and make none" }, ...JSON_FLAGS },
    load: withLibrary("./commands/init.ts"),
  },
  doctor: {
    about: "Where the log is, what is traced in this project, and what to do about the rest",
    example: "doctor",
    flags: {
      from: { value: "<place>", about: "The log's file or directory, if it is not the usual one" },
      ...JSON_FLAGS,
    },
    load: withLibrary("./commands/doctor.ts"),
  },
  guide: {
    about: "A short guide for a coding agent",
    example: "guide >> AGENTS.md",
    flags: JSON_FLAGS,
    load: () => import("./commands/guide.ts"),
  },
};
