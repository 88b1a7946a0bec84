/**
 * Next.js, from inside its Node server. It has no channels, and its OpenTelemetry spans would need the one global
 * provider, which is the app's to choose. So the methods that every request passes are patched instead.
 */

import type { Hook, KnownVersions } from "../../auto/hook.ts";
import { watchResponses } from "../../auto/servers/response_class.ts";
import { PACKAGE_NAME } from "../../core/version.ts";
import { warnOnce } from "../../core/warn.ts";
import { keepCallSites } from "./server/call_sites.ts";
import { leaveOutCompiling } from "./server/compiling.ts";
import { restartOnEdits } from "./server/edits.ts";
import { watchErrorPages, watchReportedErrors } from "./server/errors.ts";
import { leaveOutOwnWork } from "./server/own_work.ts";
import { replaceExport } from "./server/replace_export.ts";
import { watchArrivals, watchRequests } from "./server/requests.ts";
import { nextState } from "./shared_state.ts";
import { unbundledPackages } from "./unbundled.ts";

export const KNOWN_VERSIONS: KnownVersions = ["15", "17"];

export const WRAPPER_LINES = `import { withAgentTelemetry } from "${PACKAGE_NAME}/next"; ` +
  "export default withAgentTelemetry(nextConfig);";

export const nextHook: Hook = {
  name: "next",
  packages: { next: KNOWN_VERSIONS },
  setUp(tools) {
    tools.onLoad("next", "dist/server/lib/router-server.js", () => {
      leaveOutOwnWork(tools);
      keepCallSites(tools);
      watchArrivals(tools);
      watchResponses(tools);
    });
    tools.onLoad("next", "dist/server/lib/router-utils/setup-dev-bundler.js", (exports, next) => {
      replaceExport(tools, exports, "setupDevBundler", (call, [{ nextConfig, dir }]) => {
        nextConfig.serverExternalPackages = unbundledPackages(nextConfig, next, dir, tools.options.skip);
        return call();
      });
    });
    tools.onLoad("next", "dist/server/next-server.js", ({ default: Server }) => {
      watchRequests(tools, Server.prototype);
      watchErrorPages(tools, Server.prototype);
    });
    tools.onLoad("next", "dist/server/lib/router-utils/instrumentation-globals.external.js", (exports) => {
      watchReportedErrors(tools, exports);
    });
    tools.onLoad("next", "dist/server/dev/next-dev-server.js", ({ default: DevServer }) => {
      leaveOutCompiling(tools, DevServer.prototype);
      tools.patch(DevServer.prototype, "prepareImpl", (call, _args, server) => {
        nextState().devDir = server.dir;
        restartOnEdits(tools, server.dir, server.distDir);
        if (!nextState().hasWrapper) {
          warnOnce(`Next.js's server is traced. To trace the page too, add to next.config: ${WRAPPER_LINES}`);
        }
        return call();
      });
    });
  },
};
