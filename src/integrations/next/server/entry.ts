/** Next bundles this into a build's instrumentation, for servers that never read `next.config`: a standalone one. */

declare const process: { env: Record<string, string> };

export async function register(): Promise<void> {
  // Next replaces these reads by their text, which leaves nothing of this in its edge bundle.
  if (process.env.NEXT_RUNTIME === "nodejs") {
    const { startServerSide } = await import("../start.ts");
    await startServerSide(JSON.parse(process.env.AGENT_TELEMETRY_NEXT_SERVER));
  }
}
