import type { Foreign } from "../../../auto/hook.ts";
import type { WorkerSettings } from "./reports.ts";

/** The settings that come from the user's environment, and not from the Worker's configuration. */
export type Defaults = Pick<WorkerSettings, "app" | "skip" | "propagateTo">;

/** A Worker's bindings to classes, in miniflare's terms. */
export interface WorkerBindings {
  name: string;
  durableObjects?: Record<string, { className: string; scriptName?: string }>;
  additionalUnboundDurableObjects?: { className: string }[];
  workflows?: Record<string, { className: string; scriptName?: string }>;
  serviceBindings?: Record<string, Foreign>;
}

/** Which of a Worker's bindings lead back to its own exports, and which of those are Durable Objects. */
export function ownClassesOf(worker: WorkerBindings): Omit<WorkerSettings, keyof Defaults> {
  const own = (bindings: WorkerBindings["workflows"] = {}): [string, string][] =>
    Object.entries(bindings)
      .filter(([, { scriptName }]) => !scriptName || scriptName === worker.name)
      .map(([binding, { className }]) => [binding, className]);
  const services = Object.entries(worker.serviceBindings ?? {})
    // Miniflare has a symbol that stands for the Worker itself.
    .filter(([, service]) => service?.name === worker.name || typeof service?.name === "symbol")
    .filter(([, service]) => !service.remoteProxyConnectionString)
    .map(([binding, { entrypoint }]) => [binding, entrypoint ?? "default"]);
  const objects = own(worker.durableObjects);
  const unbound = worker.additionalUnboundDurableObjects ?? [];
  const ownBindings = Object.fromEntries([...objects, ...own(worker.workflows), ...services]);
  const bindings = Object.keys({ ...worker.durableObjects, ...worker.workflows, ...worker.serviceBindings });
  return {
    ownBindings,
    otherBindings: bindings.filter((binding) => !Object.hasOwn(ownBindings, binding)),
    durableObjects: [...objects.map(([, className]) => className), ...unbound.map(({ className }) => className)],
  };
}
