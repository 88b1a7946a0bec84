// The command can't read its manifest when it runs from a URL, so a test keeps these equal to it.

/** The one place where the source spells the package's name. */
export const PACKAGE_NAME = "@x/agent-telemetry";
export const VERSION = "0.1.0";
