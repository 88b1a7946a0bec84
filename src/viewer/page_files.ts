/** The page's files, from wherever this package runs: a checkout, the npm build, or the remote modules of JSR. */

import { readFile } from "node:fs/promises";

export const CONTENT_TYPES: Record<string, string> = {
  html: "text/html; charset=utf-8",
  js: "text/javascript; charset=utf-8",
  css: "text/css; charset=utf-8",
  svg: "image/svg+xml",
};

/** A published version never changes, so each of its files is downloaded once. */
const downloaded = new Map<string, string>();

async function download(url: string): Promise<string | undefined> {
  if (!downloaded.has(url)) {
    const response = await fetch(url);
    const text = await response.text();
    if (response.status === 404) return undefined;
    if (!response.ok) throw new Error(`Can't download the viewer's file ${url}: HTTP ${response.status}`);
    downloaded.set(url, text);
  }
  return downloaded.get(url);
}

function read(url: URL): Promise<string | undefined> {
  if (url.protocol !== "file:") return download(url.href);
  return readFile(url, "utf8").catch((error) => error.code === "ENOENT" ? undefined : Promise.reject(error));
}

/** A file in `page/`, or `undefined` when there is none of that name. */
export async function pageFile(name: string): Promise<string | undefined> {
  if (!/^\w+\.(?:html|js|css|svg)$/.test(name)) return undefined;
  return await read(new URL(`page/${name}`, import.meta.url));
}

/** rrweb's player as one module for the browser. */
export async function playerLibrary(): Promise<string | undefined> {
  const isNpmBuild = import.meta.url.endsWith(".js");
  if (isNpmBuild) return read(new URL("../vendor/rrweb_replay.js", import.meta.url));
  // Deno resolves a package to its file only once something has imported it. That file imports nothing itself.
  await import("../vendor/rrweb_replay.ts");
  // Publishing rewrites the specifier of an import, but not one that is given to `import.meta.resolve`.
  const [, specifier] = /from "(.+)"/.exec(await read(new URL("../vendor/rrweb_replay.ts", import.meta.url)) ?? "")!;
  return read(new URL(import.meta.resolve(specifier)));
}
