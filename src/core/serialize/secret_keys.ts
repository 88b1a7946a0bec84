/** The names whose values are secret. */

/** Matched against the end of a key without its separators, so `tokenCount` and `passwordResetAt` stay readable. */
const SECRET_KEY =
  /(pass(w(or)?d|phrase|code)|secret|credential|cookie|authorization|authheader|(access|refresh|api|auth)token|(api|app|access|account|admin|auth|secret|private|signing|encryption|hmac|ssh|license|service(role)?|session|master|subscription|functions|jwt|openai|anthropic|stripe)key|(?<!first)token(?!s(?!tring))|jwt|bearer|codeverifier|mnemonic|creditcard|cardnumber|cv[vc])s?(hash|digest|value|string|plain(text)?|pem|header|confirm(ation)?|repeat|base(64)?|\d)?$/;
/** Too short to look for inside a word: `bypass` and `author` are ordinary. */
const SECRET_LAST_WORD = /(^|[\W_])(pass|pwd?|auth|t?otp|ssn)$/i;

/** A key in any spelling, reduced to one: `X-API-Key` is `xapikey`. */
export function plainKey(key: string): string {
  return key.toLowerCase().replace(/[\s_.:[\]-]/g, "");
}

export function isSecretKey(key: string): boolean {
  return SECRET_KEY.test(plainKey(key)) || SECRET_LAST_WORD.test(key.replace(/[a-z](?=[A-Z])/g, "_"));
}

/** Headers also come as lists, in which the value follows its name. */
export const SECRET_HEADER = /^((proxy-)?authorization|(set-)?cookie|apikey|x-[\w-]+(key|token|secret))$/i;
/** Keys that say what the `value` beside them is: in lists of headers or variables, in validators' errors and at AWS. */
export const NAMING_KEYS = ["name", "key", "field", "path", "param", "property", "header", "Name", "Key"];
