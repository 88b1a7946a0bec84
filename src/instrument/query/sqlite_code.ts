/** Gives the errors of all SQLite drivers the names that SQLite has for them. */

/** By primary result code, and by the extended codes of the constraints. */
const NAMES: Record<number, string> = {
  1: "ERROR",
  5: "BUSY",
  6: "LOCKED",
  8: "READONLY",
  10: "IOERR",
  11: "CORRUPT",
  13: "FULL",
  14: "CANTOPEN",
  18: "TOOBIG",
  19: "CONSTRAINT",
  20: "MISMATCH",
  25: "RANGE",
  275: "CONSTRAINT_CHECK",
  787: "CONSTRAINT_FOREIGNKEY",
  1299: "CONSTRAINT_NOTNULL",
  1555: "CONSTRAINT_PRIMARYKEY",
  1811: "CONSTRAINT_TRIGGER",
  2067: "CONSTRAINT_UNIQUE",
};

export function sqliteErrorCode(error: { code?: unknown; errcode?: unknown }): string | undefined {
  const { code, errcode } = error;
  if (typeof code === "string" && code.startsWith("SQLITE_")) return code;
  const name = typeof errcode === "number" && (NAMES[errcode] ?? NAMES[errcode & 0xff]);
  return name ? `SQLITE_${name}` : undefined;
}
