export { findRootCauses as findFaults } from "./root_causes.ts";
