/** Says what to do about a start that the preload can't reach. The app runs as usual. */

import { PACKAGE_NAME } from "../../core/version.ts";
import { quote } from "../../query/wording.ts";
import type { Launch } from "./launch.ts";
import type { LogWatch } from "./log_watch.ts";

const DENO_SERVE = /\bdeno(?:\.exe)?\s+(?:-\S+\s+)*serve\b/;
/** Node would refuse to read the preload, and so never start the app. */
export const NODE_PERMISSIONS = /\b(?:node|tsx|NODE_OPTIONS)\b.*[\s"'=]--(?:experimental-)?permission(?![\w-])/;
/** What a server prints once it is up. */
const SOUNDS_READY = /\blistening\b|https?:\/\/(?:localhost|127\.0\.0\.1|0\.0\.0\.0)/i;
const BY_IMPORT = `import "${PACKAGE_NAME}/auto";`;
const GRACE_MS = 3000;

function dropsVariable(line: string, variable: string): boolean {
  return new RegExp(`\\b${variable}=`).test(line) && !new RegExp(`[$%]\\{?${variable}\\b`).test(line);
}

/** What is known beforehand to lose the preload, each with the way out. */
export function obstaclesOf({ command, scripts }: Pick<Launch, "command" | "scripts">): string[] {
  return scripts.flatMap((script, index) => {
    // The command itself may have been rewritten by now.
    const line = index === 0 ? command.join(" ") : script.line;
    if (DENO_SERVE.test(line)) {
      return `${quote(line)} is not traced: "deno serve" runs no preload. Give it to this command directly, without ` +
        `--parallel (agent-telemetry run --auto -- deno serve -A main.ts), or begin the app with: ${BY_IMPORT}`;
    }
    if (NODE_PERMISSIONS.test(line)) {
      return `${quote(line)} is not traced: under --permission Node may not read the preload. Leave that flag out.`;
    }
    const variable = /\bbun\b/.test(line) ? "BUN_OPTIONS" : "NODE_OPTIONS";
    if (!dropsVariable(line, variable)) return [];
    return `${quote(line)} is not traced: it replaces ${variable}, which holds the preload. ` +
      `Add to it instead: ${variable}="$${variable} …"`;
  });
}

export interface SilenceWatch {
  read(output: string): void;
  finish(): void;
}

/** Names the known obstacles now. If there are none, and a server is up or has ended with the log empty, it says so. */
export function watchForSilence(launch: Launch, log: LogWatch): SilenceWatch {
  const obstacles = obstaclesOf(launch);
  obstacles.forEach(launch.note);
  // A Worker writes nothing until it gets a request.
  const isExplained = obstacles.length > 0 || launch.scripts.some(({ line }) => /\bwrangler\b/.test(line));
  let timer: ReturnType<typeof setTimeout> | undefined;

  function check(): void {
    if (isExplained || log.hasGrown()) return;
    launch.note(
      "No app has been traced so far. A Node or Deno app is reached through NODE_OPTIONS and a Bun app through " +
        'BUN_OPTIONS, so a script must add to these and not replace them. Inside a container or under "deno serve", ' +
        `begin the app with: ${BY_IMPORT} Other languages need an OpenTelemetry exporter.`,
    );
  }

  return {
    read(output) {
      if (!timer && SOUNDS_READY.test(output)) timer = setTimeout(check, GRACE_MS);
    },
    finish() {
      clearTimeout(timer);
      check();
    },
  };
}
