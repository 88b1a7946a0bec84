/** Sequelize: the line that called a model, and the waits in its own pool. */

import type { Hook } from "../../hook.ts";
import { noteCallers } from "../callers.ts";
import { traceOrmPool, whileConnecting } from "../pools.ts";

const MODEL_METHODS = "findAll findOne findByPk findAndCountAll findOrCreate findCreateFind count aggregate create " +
  "bulkCreate upsert update destroy restore increment sync";
const ASSOCIATIONS = ["has-many", "has-one", "belongs-to", "belongs-to-many"];

export const sequelizeHook: Hook = {
  name: "sequelize",
  packages: { sequelize: ["6", "7"] },
  setUp(tools) {
    tools.onLoad("sequelize", "lib/model.js", (Model) => {
      noteCallers(tools, Model, MODEL_METHODS);
      noteCallers(tools, Model.prototype, "save update destroy restore reload increment");
    });
    tools.onLoad("sequelize", ASSOCIATIONS.map((name) => `lib/associations/${name}.js`), ({ prototype }) => {
      noteCallers(tools, prototype, "set add remove create");
    });
    tools.onLoad("sequelize", "lib/sequelize.js", ({ prototype }) => noteCallers(tools, prototype, "query"));
    tools.onLoad("sequelize", "lib/transaction.js", ({ prototype }) => {
      noteCallers(tools, prototype, "prepareEnvironment commit rollback");
    });
    tools.onLoad("sequelize", "lib/dialects/abstract/connection-manager.js", ({ prototype }) => {
      traceOrmPool(tools, prototype, ["getConnection", "releaseConnection"], (manager) => manager.dialectName);
      // A new connection may be ready only after the request that caused it was given another.
      tools.patch(prototype, "_connect", whileConnecting);
    });
  },
};
