/** The MCP entry, in the project's own settings of each client that the project shows signs of. */

import { existsSync } from "node:fs";
import { attempt } from "../../core/attempt.ts";
import { isObject } from "../../core/records/record_fields.ts";
import { parse, stringify } from "../../vendor/toml.ts";
import { addToSection, readSection } from "../project/json_file.ts";
import { appendParagraph, readTextFile, refuseFile, type TextFile } from "../project/text_file.ts";
import { change, keep, type Step } from "./step.ts";

interface Client {
  name: string;
  /** Files and folders that show the client to be in use. */
  signs: string[];
  settings: string;
  /** The key that lists the servers. */
  section: string;
}

interface Format {
  read(file: TextFile, section: string): Record<string, unknown>;
  add(file: TextFile, section: string, name: string, entry: object): { text: string; added: string };
}

export const CLIENTS: Client[] = [
  { name: "Claude Code", signs: [".mcp.json", ".claude", "CLAUDE.md"], settings: ".mcp.json", section: "mcpServers" },
  { name: "Codex", signs: [".codex"], settings: ".codex/config.toml", section: "mcp_servers" },
  { name: "Cursor", signs: [".cursor", ".cursorrules"], settings: ".cursor/mcp.json", section: "mcpServers" },
  { name: "Gemini CLI", signs: [".gemini", "GEMINI.md"], settings: ".gemini/settings.json", section: "mcpServers" },
  { name: "VS Code", signs: [".vscode"], settings: ".vscode/mcp.json", section: "servers" },
];

/** The second is for a project in which another server has the first. */
const SERVER_NAMES = ["telemetry", "agent-telemetry"];

const JSON_FORMAT: Format = {
  read: readSection,
  add: (file, section, name, entry) => ({
    text: addToSection(file, section, name, entry),
    added: `"${name}": ${JSON.stringify(entry)}`,
  }),
};

const parseToml = (text: string): Record<string, unknown> =>
  parse(text.replace(/^\ufeff/, ""), { integersAsBigInt: "asNeeded" });

const TOML_FORMAT: Format = {
  read({ path, text }, section) {
    let servers: unknown;
    try {
      servers = parseToml(text)[section] ?? {};
    } catch (error) {
      refuseFile(path, `is not valid TOML, on line ${Object(error).line}`);
    }
    return isObject(servers)
      ? servers as Record<string, unknown>
      : refuseFile(path, `must have a table as "${section}"`);
  },
  add(file, section, name, entry) {
    const added = `[${section}.${name}]\n${stringify(entry).trim()}`;
    const text = appendParagraph(file.text, added);
    if (attempt(() => parseToml(text))) return { text, added };
    return refuseFile(
      file.path,
      `has "${section}" as an inline table, which can't be added to. Use [${section}.<name>]`,
    );
  },
};

function startsOurServer(entry: unknown): boolean {
  const { command, args } = Object(entry);
  return /(agent-telemetry|cli\.ts\b).*\bmcp\b/.test([command, args].flat().join(" "));
}

function planEntry({ name, settings, section }: Client, [command, ...args]: string[]): Step {
  const file = readTextFile(settings);
  const format = settings.endsWith(".toml") ? TOML_FORMAT : JSON_FORMAT;
  const servers = format.read(file, section);
  if (Object.values(servers).some(startsOurServer)) return keep(file, `it has the MCP server for ${name}`);
  const freeName = SERVER_NAMES.find((each) => !Object.hasOwn(servers, each));
  if (!freeName) return keep(file, `other servers have the names ${SERVER_NAMES.join(" and ")}`);
  const { text, added } = format.add(file, section, freeName, { command, args });
  return change(file, text, `the MCP server for ${name}`, added);
}

/** `server` is the command that starts the MCP server. */
export function planMcpEntries(server: string[]): Step[] {
  return CLIENTS.filter(({ signs }) => signs.some((sign) => existsSync(sign))).map((each) => planEntry(each, server));
}
