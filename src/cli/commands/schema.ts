import { QueryError } from "../../query/query_error.ts";
import { isClusterName, schemaStatements } from "../../clickhouse/schema.ts";
import { DEFAULT_TABLE, isTableName, TABLE_NAME_RULE } from "../../clickhouse/table.ts";
import type { Options } from "../options.ts";
import { print, toJson } from "../terminal.ts";

export function run({ table = DEFAULT_TABLE, cluster, json }: Options & { cluster?: string }): Promise<void> {
  if (!isTableName(table)) throw new QueryError("usage", `--table must be ${TABLE_NAME_RULE}.`);
  if (cluster !== undefined && !isClusterName(cluster)) {
    throw new QueryError("usage", '--cluster must be a name from "SELECT cluster FROM system.clusters".');
  }
  const statements = schemaStatements(table, cluster);
  return print(json ? toJson({ statements }) : statements.map((statement) => `${statement};`).join("\n\n"));
}
