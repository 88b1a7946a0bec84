import { toPath } from "../source/frames.ts";

/**
 * The path of one of this package's modules, given from its root as `src/….ts`. This file's own place says where the
 * package is, also when the npm build has made it a part of `entry.js`.
 */
export function ownFile(path: string): string {
  const [, root = "", extension = "js"] = /^(.*\/)src\/auto\/\w+\.([jt]s)$/.exec(toPath(import.meta.url ?? "")) ?? [];
  return root + path.replace(/\.ts$/, `.${extension}`);
}
