/** Some settings make a server leave rows out and still report success. A user's profile may hold them. */

import { textOf } from "../record_fields.ts";
import type { Connection } from "./connection.ts";

/**
 * `limit` and `offset` cut this answer too. So `limit` comes first, and then a row that every server has: without that
 * row, there is an offset.
 */
const CUTTING_SETTINGS = `SELECT * FROM system.settings
  WHERE name = 'readonly' OR changed AND (name LIKE '%overflow_mode%' AND value != 'throw'
    OR name IN ('skip_unavailable_shards', 'limit', 'offset') AND value != '0')
  ORDER BY name = 'limit' DESC, name = 'readonly' DESC`;

/** Says whether it could. A setting may be locked, or the user may change none. */
async function turnOff(db: Connection, name: string): Promise<boolean> {
  if (db.settings.has(name)) return false;
  db.settings.set(name, name.includes("overflow_mode") ? "throw" : "0");
  const isAllowed = await db.select("SELECT 1").then(() => true, () => false);
  if (!isAllowed) db.settings.delete(name);
  return isAllowed;
}

/** Turns those settings off for the connection. Where it may not, or the URL asks for one, it leaves a note. */
export async function askForWholeAnswers(
  db: Connection,
  notes: string[],
  tried = new Set(["readonly"]),
): Promise<void> {
  const rows = await db.select(CUTTING_SETTINGS);
  const names = rows.length > 0 ? rows.map(({ name }) => textOf(name)) : ["offset"];
  let mayShowMore = false;
  for (const name of names.filter((name) => /^\w+$/.test(name) && !tried.has(name))) {
    tried.add(name);
    if (await turnOff(db, name)) {
      mayShowMore ||= name === "limit" || name === "offset";
      continue;
    }
    const note = `This answer may be incomplete: the setting ${name} lets ClickHouse leave rows out without an error.`;
    if (!notes.includes(note)) notes.push(note);
  }
  if (mayShowMore) await askForWholeAnswers(db, notes, tried);
}
