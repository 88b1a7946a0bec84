/** An error's message without the values that a database or an ORM quotes in it. Other messages come back as they are. */
export function withoutBoundValues(message: string, _thrown: object): string {
  return message.replace(/^(Failed query: [^]*?\nparams: )[^]*/, "$1[redacted]");
}
