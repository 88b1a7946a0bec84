/** What the parts of `run --auto` work on before the program starts. */

/** A program that is about to be started. A part may change `command` and `env`. */
export interface Launch {
  /** The program and its arguments. */
  command: string[];
  env: Record<string, string | undefined>;
  /** The absolute path of the log's folder. */
  readonly logDir: string;
  /** The size at which the log rotates, if one was given. */
  readonly maxSize?: number;
  /**
   * The command as one line, and then each line of the package scripts and Deno tasks that it leads to, as far as that
   * can be told beforehand.
   */
  readonly scripts: readonly Script[];
  /** Says something on standard error, once. */
  note(text: string): void;
  /** Puts a record in the log. */
  write(record: object): void;
  /** Has this run after the program has ended. */
  onEnd(cleanUp: () => void | Promise<void>): void;
}

export interface Script {
  line: string;
  /** The folder that it runs in. */
  folder: string;
}

/** Prepares one thing for a launch. If it throws, that is said in a note, and the program starts all the same. */
export type LaunchPart = (launch: Launch) => void | Promise<void>;
