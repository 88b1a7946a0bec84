// Real database servers on loopback, each in a scratch folder that `stop()` removes.

import { chownSync, existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { run, start } from "./processes.js";
import { PROGRAMS } from "./runtimes.js";

const HOST = "127.0.0.1";
/** Longer than a test file may take. */
const LIFETIME_MS = 300_000;
const START_MS = 90_000;
const isRoot = process.getuid() === 0;

/** None of these servers can be told to pick a port itself. */
async function freePort() {
  const server = createServer();
  await new Promise((resolve) => server.listen(0, HOST, resolve));
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

async function prepare(command, folder) {
  const { code, stdout, stderr } = await run(command, { cwd: folder, timeout: START_MS });
  if (code !== 0) throw new Error(`${command.join(" ")} failed:\n${stdout}${stderr}`);
}

/** Starts `command(port)`, and again on another port if that one was taken meanwhile. */
async function serve(settings, triesLeft = 3) {
  const { folder, user = [], command, ready, url, signal } = settings;
  const port = await freePort();
  // The kernel ends the server if the test dies without stopping it.
  const guarded = ["setpriv", ...user, `--pdeathsig=${signal}`, ...command(port)];
  const server = start(guarded, { cwd: folder, timeout: LIFETIME_MS, env: { LC_ALL: "C" } });
  const stop = async () => {
    await server.stop(signal);
    rmSync(folder, { recursive: true, force: true });
  };
  try {
    await server.printed(ready, START_MS);
  } catch (error) {
    if (triesLeft > 1 && /already in use/i.test(error.message)) return serve(settings, triesLeft - 1);
    await stop();
    throw error;
  }
  return { host: HOST, port, url: url(`${HOST}:${port}`), stop };
}

/** Resolves to `{ url, host, port, stop }`. The user and the database are `postgres`, with no password. */
export async function startPostgres() {
  const versions = "/usr/lib/postgresql";
  const bin = join(versions, readdirSync(versions).sort((a, b) => b - a)[0], "bin");
  // PostgreSQL refuses to run as root, and its own user may not enter the tests' temporary folder.
  const folder = mkdtempSync(join(isRoot ? "/tmp" : tmpdir(), "postgres-"));
  let user = [];
  if (isRoot) {
    const [, uid, gid] = /^postgres:[^:]*:(\d+):(\d+)/m.exec(readFileSync("/etc/passwd", "utf8"));
    chownSync(folder, Number(uid), Number(gid));
    user = [`--reuid=${uid}`, `--regid=${gid}`, "--clear-groups"];
  }
  const cluster = ["-U", "postgres", "-A", "trust", "-E", "UTF8", "--locale=C", "--no-sync"];
  await prepare(["setpriv", ...user, join(bin, "initdb"), "-D", folder, ...cluster], folder);
  return serve({
    folder,
    user,
    command: (port) => [join(bin, "postgres"), "-D", folder, "-h", HOST, "-p", `${port}`, "-k", "", "-F"],
    ready: /ready to accept connections/,
    url: (address) => `postgres://postgres@${address}/postgres`,
    signal: "SIGQUIT",
  });
}

/** Resolves to `{ url, host, port, stop }`. The user is `root`, with no password, and the database is `test`. */
export async function startMariadb() {
  const folder = mkdtempSync(join(tmpdir(), "mariadb-"));
  const settings = [
    "--no-defaults",
    `--datadir=${folder}`,
    "--innodb-log-file-size=4M",
    "--innodb-buffer-pool-size=16M",
    "--innodb-flush-log-at-trx-commit=0",
    ...isRoot ? ["--user=root"] : [],
  ];
  await prepare(["mariadb-install-db", ...settings, "--auth-root-authentication-method=normal"], folder);
  const binary = existsSync("/usr/sbin/mariadbd") ? "/usr/sbin/mariadbd" : "mariadbd";
  return serve({
    folder,
    command: (port) => [binary, ...settings, `--bind-address=${HOST}`, `--port=${port}`, "--socket=mariadb.sock"],
    ready: /ready for connections/,
    url: (address) => `mysql://root@${address}/test`,
    signal: "SIGKILL",
  });
}

/** Resolves to `{ url, host, port, stop }`. */
export function startRedis() {
  return serve({
    folder: mkdtempSync(join(tmpdir(), "redis-")),
    command: (port) => ["redis-server", "--bind", HOST, "--port", `${port}`, "--save", ""],
    ready: /Ready to accept connections/,
    url: (address) => `redis://${address}`,
    signal: "SIGKILL",
  });
}

/** Resolves to `{ url, host, port, stop }`. The database is `shop`. */
export function startMongodb() {
  const folder = mkdtempSync(join(tmpdir(), "mongodb-"));
  const installed = join(PROGRAMS, "mongodb/bin/mongod");
  const binary = existsSync(installed) ? installed : "mongod";
  return serve({
    folder,
    command: (port) => [binary, "--dbpath", folder, "--bind_ip", HOST, "--port", `${port}`, "--nounixsocket"],
    ready: /Waiting for connections/,
    url: (address) => `mongodb://${address}/shop`,
    signal: "SIGKILL",
  });
}
