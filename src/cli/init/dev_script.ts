/** A script that runs the project's own dev command under `run --auto`. The dev command itself stays as it is. */

import { word } from "../../query/wording.ts";
import { addToSection } from "../project/json_file.ts";
import { commandFor, findDevScript, findTracedScript, type Manifest, manifestsIn } from "../project/manifests.ts";
import { change, keep, type Step } from "./step.ts";

const SCRIPT_NAMES = ["dev:traced", "dev:telemetry"];

export interface ScriptPlan {
  step: Step;
  /** What starts the traced app from now on. */
  start?: string;
}

function commandToWrap(manifest: Manifest, name: string): string {
  const line = manifest.scripts[name];
  // `run --auto` reaches `deno serve` only where it is given that command itself.
  if (/^deno serve [^&|;<>]*$/.test(line)) return line;
  // Without the closing dashes, npm would keep flags such as `--port` for itself.
  return commandFor(manifest, name).replace(/^npm .*/, "$& --");
}

/** `tool` is the command that starts this program. Gives nothing for a project without a dev command. */
export function planDevScript(tool: string): ScriptPlan | undefined {
  const manifests = manifestsIn(".");
  for (const manifest of manifests) {
    const name = findTracedScript(manifest);
    if (name) return { step: keep(manifest.file, `it has ${word(name)}`), start: commandFor(manifest, word(name)) };
  }
  const dev = findDevScript(manifests);
  if (!dev) return undefined;
  const { manifest, manifest: { file, section, scripts } } = dev;
  const name = SCRIPT_NAMES.find((each) => !Object.hasOwn(scripts, each));
  if (!name) return { step: keep(file, `other commands have the names ${SCRIPT_NAMES.join(" and ")}`) };

  // A script finds the project's own programs with no launcher.
  const script = `${tool.replace(/^(npx|bunx) /, "")} run --auto -- ${commandToWrap(manifest, dev.name)}`;
  const text = addToSection(file, section, name, script);
  const step = change(file, text, `a command that traces "${dev.name}"`, `"${name}": ${JSON.stringify(script)}`);
  return { step, start: step.action === "keep" ? undefined : commandFor(manifest, name) };
}
