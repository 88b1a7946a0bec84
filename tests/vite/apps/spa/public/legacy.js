globalThis.legacy = function () {
  throw new Error("public script");
};
