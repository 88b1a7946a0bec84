/** TypeORM: the line that called a repository, a manager or a query builder. It uses its driver's pool. */

import type { Hook } from "../../hook.ts";
import { noteCallers } from "../callers.ts";

const BUILDERS = ["Insert", "Update", "Delete", "SoftDelete"];

/** For each class, by its file, the methods that run queries. A repository hands each call to the manager at once. */
const METHODS: Record<string, string> = {
  "entity-manager/EntityManager": "query save remove softRemove recover preload clear",
  "data-source/DataSource": "query",
  "query-builder/SelectQueryBuilder":
    "execute getOne getMany getRawOne getRawMany getRawAndEntities getCount getExists getManyAndCount",
  ...Object.fromEntries(BUILDERS.map((name) => [`query-builder/${name}QueryBuilder`, "execute"])),
};

export const typeormHook: Hook = {
  name: "typeorm",
  packages: { typeorm: ["0.3", "2"] },
  setUp(tools) {
    for (const [file, methods] of Object.entries(METHODS)) {
      const className = file.split("/")[1];
      tools.onLoad("typeorm", `${file}.js`, (exports) => noteCallers(tools, exports[className].prototype, methods));
    }
  },
};
