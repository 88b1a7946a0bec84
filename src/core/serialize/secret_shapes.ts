/**
 * What a secret looks like inside a text. No pattern backtracks without a bound.
 *
 * Each marks a part of itself as a group named `clue…`. A text without any clue skips all the patterns, so a clue is a
 * part that prose seldom has. It ends in a character other than a digit or a small letter, and holds at most one level
 * of parentheses. It is matched from right to left, so a look-ahead goes before the part that must be there first.
 */

/** Each pattern's first group is the text before the secret, which stays. In JSON text, `\n` may lead one. */
export const SECRET_SHAPES: RegExp[] = [
  // Private keys in PEM.
  /()---(?<clue>--)BEGIN [A-Z ]{0,20}PRIVATE KEY[^]*?(?:END [A-Z ]{0,30}-----|$)/g,
  // Header lines, to the end of the line or of the JSON string: a cookie's value has spaces.
  /((?:\b|\\[nrt])(?:authorization|cookie|x-api-key)(?<clue>(?<=[enyENY]):) ?)(?:(?!\\+[rn][\w\\-]+[:"]|\\{0,7}"(?:,\\{0,7}"|[}\]]))[^\r\n])+/gi,
  // Bearer tokens, but not the prose "Bearer token" or "bearer authentication".
  /((?:\b|\\[nrt])[Bb](?<clue>earer |EARER ) *)(?![A-Z]?[a-z]{1,15}(?![\w~+/=-]|\.\w))[\w.~+/=|:%-]+/g,
  /((?:\b|\\[nrt])(?<clue>Basic ))(?![A-Z]?[a-z]+\b)[A-Za-z\d+/]{8,}=*/g,
  // JWTs.
  /((?<![\w-])|\\[nrt])(?<clue>eyJ)[\w-]{5,}\.[\w.-]+/g,
  // Providers' keys, by their prefixes.
  /(\b|\\[nrt])(?<clue>(?:[sr]k_live|[sr]k_test|whsec|gh[pousr]|github_pat|sb_secret|sbp)_|(?:glpat|xox[a-z]|xapp|signkey|GOCSPX)-|ya29\.)[\w-]{8,}/g,
  /(\b|\\[nrt])(?:(?<clue1>sk-)[\w-]{16,}|(?<clue2>AI)za[\w-]{30,}|A[KS](?<clue3>IA)[A-Z\d]{16}|(?<clue4>SG\.)[\w.-]{30,}|(?<clue5>(?:npm|hf|gsk|shpat|r8|xai|pplx)[_-])[A-Za-z\d]{30,})/g,
  // Credentials in a URL. A password may hold an `@` of its own, or a `/`, `?` or `#` that nobody encoded.
  /((?<clue>:\/)\/)(?:[^\s/?#"]+|[\w.-]*:(?!\d+\b)[^\s"@]{1,128})(?=@)/g,
  // The user and password of a curl command.
  /(\bcurl [^\n]{0,256}?(?<= )(?<clue>-u |--user )\\{0,7}["']?)[^\s"']+/g,
  // Webhook paths: Slack, Discord, Teams, Zapier and Telegram. They are known without their host too.
  /(\/(?:services|workflows|triggers|commands|actions|app)(?<clue1>\/[TE])[A-Z\d]+\/(?:[A-Z\d]+\/){1,2}|\/api\/(?:v\d+\/)?(?<clue2>webhooks\/|interactions\/)\d+\/|\/IncomingWeb(?<clue3>hook\/)\w+\/|\/hooks\/(?<clue4>catch\/)\d+\/)[\w-]+(?:\/V2[\w-]+)?/g,
  /(\/bot)(?<clue>(?<=bot)\d+(?::|%3A))[\w-]+/g,
  // The values of a failed query, as Drizzle lists them. They run on to the stack's frames.
  /(Failed query: (?:(?!Failed query: )[^])*?(?<clue>\n|\\)n?params: )[^]*?(?=(?:\n|\\n) {4}at |$)/g,
];

/**
 * The start of `name=value`, `"name":"value"`, `"name":{`, `[name] => 'value'` or `name%3Dvalue`, up to the value.
 * In `name: value`, `name = value` and `--name value` the value must have six characters and a digit, which spares
 * prose such as `Invalid token: expired` and `Can't refresh token: 401`. Its first groups are the name, and the quote
 * or bracket that opens the value.
 */
export const ASSIGNMENT =
  /(?<![\w-])([\w-]{1,64})(?:%5D|\\{0,7}["'\]])?(?:(?: *[:=]>?\s*b?)(?<opener>\\{0,7}["'`]|[[{](?=\s*(?:[[{]|\\{0,7}["'`]|\w+: ?["'`])|(?<=":.)(?!redacted)))|(?<clue1>=|%3D)(?=[^\s&])|(?:(?: *(?<clue2>(?=[:=]>? +\S{0,64}\d)[:=]>? ) *|(?<=(?<clue3>--)[\w-]+) )(?=\S{6})|(?<="):)(?!&)(?=[^\s"]{0,64}\d))/g;

/** An XML element that holds only text. The first group is its opening tag, the second its name. */
export const ELEMENT = /(<([\w:.-]{1,64})(?: [^<>]{0,256})?>)(?:<!\[CDATA\[)?[^<]+(?=(?<clue><\/))/g;

/**
 * A header of an HTTP message, or a field of a multipart form, with the same two groups. Its line break is the clue,
 * also in JSON text. There the `form-data` package has the value as the next item of a list.
 */
export const HEADER_LINE =
  /((?:\r\n|\\r\\{1,8}n|; name=\\{0,7}")(?!.ontent-)([\w-]{1,64})(?:: |\\{0,7}"(?:\r\n|\\{1,8}r\\{1,8}n){2}(?:\\{0,7}",\\{0,7}")?))[^\r\n\\"]+/g;

/** An ASCII character as a URL, a form or HTML escapes it. A `+` counts after punctuation, where JSON has its spaces. */
export const ESCAPE =
  /(?<clue1>%(?=\d))[0-7][\da-fA-F]|(?<=%[23]\w)\+|(?<clue2>&(?:quot|apos|amp|#\d{2,3}|#x[\da-fA-F]{2});)/g;
