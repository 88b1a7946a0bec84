// Starts a shop and its warehouse through `run --auto`, sends real requests, and asks the command what went wrong.

import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { rmSync } from "node:fs";
import { fileURLToPath } from "node:url";

const LOG_DIR = "logs/demo";
const pathOf = (relative: string): string => fileURLToPath(import.meta.resolve(relative));
const COMMAND = ["run", "-A", "--no-config", pathOf("../../cli.ts")];

async function startApp(name: string, env: Record<string, string> = {}) {
  const app = [Deno.execPath(), "run", "-A", "--config", pathOf("../../deno.json"), pathOf(`./${name}.ts`)];
  console.log(`$ agent-telemetry run --auto -- deno run -A ${name}.ts`);
  const child = spawn(Deno.execPath(), [...COMMAND, "run", "--auto", "--log-dir", LOG_DIR, "--", ...app], {
    env: { ...Deno.env.toObject(), AGENT_TELEMETRY_APP: name, NO_COLOR: "1", ...env },
  });
  let errors = "";
  child.stderr.on("data", (text) => errors += text);
  const ended = once(child, "close");
  const port = Number(await Promise.race([once(child.stdout, "data").then(String), ended.then(() => "")]));
  if (!port) throw new Error(`The ${name} did not start:\n${errors}`);
  return { url: `http://127.0.0.1:${port}`, ended, stop: () => child.kill() };
}

function ask(...args: string[]): void {
  console.log(`\n$ agent-telemetry ${args.join(" ")}`);
  const { status } = spawnSync(Deno.execPath(), [...COMMAND, ...args, "--from", LOG_DIR], { stdio: "inherit" });
  if (status !== 0) Deno.exit(status ?? 1);
}

async function sendTraffic(shop: string): Promise<void> {
  async function visit(path: string, body?: object): Promise<void> {
    const response = await fetch(shop + path, body && { method: "POST", body: JSON.stringify(body) });
    await response.text();
  }

  for (let id = 1; id <= 20; id++) {
    await visit(`/products/${id}`);
    await visit("/checkout", { productId: id, coupon: "WELCOME" });
  }
  for (const path of ["/report", "/products", "/products", "/shipping", "/wp-login.php"]) await visit(path);
  await visit("/newsletter", { email: "ada@example.com" });
  await visit("/checkout", { productId: 3, coupon: "SUMMER" });
  // This one takes the shop down.
  await visit("/refunds/7", {});
}

rmSync(LOG_DIR, { recursive: true, force: true });
const warehouse = await startApp("warehouse");
try {
  const shop = await startApp("shop", { WAREHOUSE_URL: warehouse.url });
  await sendTraffic(shop.url).catch((error) => {
    shop.stop();
    throw error;
  });
  await shop.ended;
} finally {
  warehouse.stop();
  await warehouse.ended;
}

console.log(`\nThe shop's traffic is in ${LOG_DIR}. To browse it: deno task cli view --from ${LOG_DIR}`);
ask("trace", "last", "--route", "POST /checkout");
ask("summary");
