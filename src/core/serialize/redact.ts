/** The rules that say what a secret is. Every pattern here runs in time linear in its input. */

export const REDACTED = "[redacted]";

/** Additions to the built-in redaction rules. */
export interface RedactOptions {
  /** More keys whose values are secret. Letter case, `_` and `-` do not matter. */
  keys?: readonly string[];
  /** More patterns to replace inside any string. */
  patterns?: readonly RegExp[];
}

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

/** Each pattern's first group is the text before the secret, which stays. */
const SECRET_TEXT = [
  // Private keys in PEM.
  /()-----BEGIN [A-Z ]{0,20}PRIVATE KEY[^]*?(?:END [A-Z ]{0,30}-----|$)/g,
  // Header lines, to their end: a cookie's value has spaces.
  /(\b(?:authorization|cookie|x-api-key): ?)[^\r\n]+/gi,
  // Bearer tokens, but not the prose "Bearer token" or "bearer authentication".
  /(\b(?:[Bb]earer|BEARER) +)(?![A-Z]?[a-z]{1,15}(?![\w~+/=-]|\.\w))[\w.~+/=|:%-]+/g,
  /(\bBasic )(?![A-Z]?[a-z]+\b)[A-Za-z\d+/]{8,}=*/g,
  // JWTs.
  /()(?<![\w-])eyJ[\w-]{5,}\.[\w.-]+/g,
  // Providers' keys, by their prefixes. In JSON text one may follow an escaped line break.
  /(\b|\\n)(?:[sr]k_(?:live|test)_|whsec_|gh[pousr]_|github_pat_|glpat-|x(?:ox[a-z]|app)-|sb_secret_|sbp_|signkey-|GOCSPX-|ya29\.)[\w-]{8,}/g,
  /(\b|\\n)(?:sk-[\w-]{16,}|AIza[\w-]{30,}|A[KS]IA[A-Z\d]{16}|SG\.[\w.-]{30,}|(?:npm|hf|gsk|shpat|r8|xai|pplx)[_-][A-Za-z\d]{30,})/g,
  // Credentials in a URL. A password may hold an `@` of its own, or a `/`, `?` or `#` that nobody encoded.
  /(:\/\/)(?:[^\s/?#"]+|[\w.-]*:(?!\d+\b)[^\s"@]{1,128})(?=@)/g,
  // The user and password of a curl command.
  /(\bcurl [^\n]{0,256}?(?<= )(?:-u|--user) ["']?)[^\s"']+/g,
  // Webhook paths: Slack, Discord, Teams, Zapier and Telegram. They are known without their host too.
  /(\/(?:services|workflows|triggers|commands|actions|app)\/[TE][A-Z\d]+\/(?:[A-Z\d]+\/){1,2}|\/api\/(?:v\d+\/)?(?:webhooks|interactions)\/\d+\/|\/IncomingWebhook\/\w+\/|\/hooks\/catch\/\d+\/)[\w-]+(?:\/V2[\w-]+)?/g,
  /(\/bot)\d+(?::|%3A)[\w-]+/g,
];

/**
 * The start of `name=value`, `"name":"value"`, `[name] => 'value'` or `name%3Dvalue`, up to the value.
 * In `name: value`, `name = value` and `--name value` the value must have six characters and a digit, which spares
 * prose such as `Invalid token: expired` and `Can't refresh token: 401`.
 */
const ASSIGNMENT =
  /(?<![\w-])([\w-]{1,64})(?:%5D|\\?["'\]])?(?: *[:=]>?\s*\[?(\\?["'`])|(?:=|%3D)(?=[^\s&])|(?:(?: *[:=]>? +|(?<=--[\w-]+) )(?=\S{6})|(?<="):)(?=[^\s"]{0,64}\d))/g;
/** An XML element that holds only text. The first group is its opening tag, the second its name. */
const ELEMENT = /(<([\w:.-]{1,64})(?: [^<>]{0,256})?>)(?:<!\[CDATA\[)?[^<]+(?=<\/)/g;
/** Names that are secret in a URL's query alone. */
const SECRET_PARAMETER = /^[?&;](key|code|sig|jsessionid|[\w-]*signature)$/i;

/**
 * Matches every string that a rule above could change, or that JSON must escape. Prose seldom matches.
 * A look-behind is read from the right, so each choice ends in a cheap test.
 */
const HINT =
  // deno-lint-ignore no-control-regex
  /[^a-z\d](?<=["'`\\\0-\x1f\ud800-\udfff=]|[enyENY]:|(?=: \S{0,64}\d|: {2}):|%3D|[:<]\/|bot\d+[:%]|(?:earer|EARER|Basic|-u) |eyJ|(?:sk|pat|ox.|app|PX|nkey|live|test|ec|gh.|ret|sbp|npm|hf|r8|xai|plx)[_-]|AI|IA|(?:SG|ya29)\.|--|(?:ooks?|ions)\/|[sp]\/[TE])/;

/** False when a string needs neither redaction nor escaping, which is so for most. */
export function needsCare(text: string): boolean {
  return HINT.test(text);
}

function redactAssignments(text: string, isSecret: typeof isSecretKey): string {
  let result = "";
  let copied = 0;
  for (const { 0: head, 1: name, 2: quote, index } of text.matchAll(ASSIGNMENT)) {
    if (index < copied || !(isSecret(name) || SECRET_PARAMETER.test(text[index - 1] + name))) continue;
    const valueEnd = quote ? new RegExp(`(?<!\\\\)${quote.replace("\\", "\\\\")}|$`, "g") : /[\s&"']|,"|$/g;
    const valueStart = valueEnd.lastIndex = index + head.length;
    result += text.slice(copied, valueStart) + REDACTED;
    copied = valueEnd.exec(text)!.index;
  }
  return result + text.slice(copied);
}

/** Replaces the secrets that the built-in rules know inside a string. `isSecret` judges the names in it. */
export function redactText(text: string, isSecret: typeof isSecretKey = isSecretKey): string {
  if (!needsCare(text)) return text;
  for (const pattern of SECRET_TEXT) text = text.replace(pattern, `$1${REDACTED}`);
  text = text.replace(ELEMENT, (element, tag, name) => isSecret(name) ? tag + REDACTED : element);
  return redactAssignments(text, isSecret);
}
