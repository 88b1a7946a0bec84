/** Reads the stack traces of Python, the JVM and Go, which reach the log through OpenTelemetry. */

/** A frame in the app's own code. */
export interface OtherFrame {
  /** `path:line`, with forward slashes. The JVM names no folder, so there the path is made from the package. */
  location: string;
  functionName: string;
}

const MAX_LINE_LENGTH = 1000;

const PYTHON_START = "Traceback (most recent call last):";
/** Within an exception group, each line starts with a bar. */
const PYTHON_FRAME = /^[ |]*File "(.+)", line (\d+)(?:, in (.+))?$/;
const PYTHON_LIBRARY = /^<|\/(?:site|dist)-packages\/|\/lib(?:64)?\/(?:python|pypy)[\d.]*t?\/|\/Python\d*\/Lib\//i;

/** A class loader or a module may stand before the class, as in `java.base/java.lang.Thread.run(Thread.java:1)`. */
const JVM_FRAME = /^\s+at (?:[^\s(]*\/)?([\w$.]+)\.([\w$<>-]+)\(([\w$-]+\.(?:java|kt|scala|groovy|clj)):(\d+)\)/;
/** A frame does not say which archive its class came from, so libraries are known by their packages. */
const JVM_LIBRARIES =
  `java javax jakarta jdk sun kotlin kotlinx scala groovy clojure akka play reactor feign okhttp3 okio
  retrofit2 graphql oracle redis.clients ch.qos net.bytebuddy software.amazon tools.jackson
  com.sun com.zaxxer com.mysql com.mongodb com.microsoft com.fasterxml com.google com.amazonaws com.azure com.rabbitmq
  com.netflix com.squareup com.stripe com.linecorp com.mchange com.alibaba
  io.netty io.grpc io.opentelemetry io.micrometer io.micronaut io.quarkus io.smallrye io.vertx io.undertow io.ktor
  io.javalin io.helidon io.dropwizard io.lettuce io.reactivex io.r2dbc io.github.resilience4j
  org.springframework org.apache org.eclipse org.hibernate org.jboss org.glassfish org.postgresql org.mariadb org.h2
  org.sqlite org.jooq org.jdbi org.mybatis org.slf4j org.junit org.aspectj org.codehaus org.jetbrains org.json
  org.redisson org.quartz org.thymeleaf org.xnio org.bson org.flywaydb org.elasticsearch
  spark ratpack io.jooby io.temporal com.vaadin org.camunda org.axonframework org.grails`.split(/\s+/);
/** Whose class it is: `com.acme` of `com.acme.shop.Cart`, and `shop` of `shop.web.Cart`. */
const JVM_OWNER = /^(?:(?:com|org|net|dev|edu|gov|info|[a-z]{2})\.)?\w+(?=\.)/;
/** These stand around the app's code, and are often a library's. */
const JVM_WRAPPER = /Filter|Intercept|Aspect|Middleware/;

/** The second line of a frame. The first names the function. */
const GO_PLACE = /^\s+(.+\.go):(\d+)(?: \+0x[\da-f]+.*)?$/;
const GO_DEPENDENCY = /\/pkg\/mod\/|@v\d|(?:^|\/)vendor\//;
/** The first element of each import path in the standard library. */
const GO_STANDARD = new Set(`archive bufio bytes cmp compress container context crypto database encoding errors expvar
  flag fmt hash html image internal io iter log maps math mime net os path reflect regexp runtime slices sort strconv
  strings sync syscall testing text time unicode`.split(/\s+/));

function isJvmLibrary(className: string): boolean {
  return JVM_LIBRARIES.some((name) => className.startsWith(`${name}.`));
}

/** Whether a path lies among the packages or the standard library of Python, or among Go's dependencies. */
export function isLibraryFile(path: string): boolean {
  return path.endsWith(".go") ? GO_DEPENDENCY.test(path) : PYTHON_LIBRARY.test(path);
}

/** Python prints the innermost frame last, after the tracebacks of whatever it was handling. */
function pythonFrames(lines: string[]): OtherFrame[] {
  const start = lines.findLastIndex((line) => line.endsWith(PYTHON_START));
  return lines.slice(start + 1).reverse().flatMap((line) => {
    const [, file, number, name = ""] = PYTHON_FRAME.exec(line) ?? [];
    const path = file?.replaceAll("\\", "/");
    if (!path || PYTHON_LIBRARY.test(path)) return [];
    return { location: `${path}:${number}`, functionName: name.startsWith("<") ? "" : name };
  });
}

/** No list has every library. Frameworks are few and call the app, so whoever owns the outermost other frame is it. */
function jvmFrames(lines: string[]): OtherFrame[] {
  const end = lines.findIndex((line) => /^\s*(?:Suppressed|Caused by): /.test(line));
  const frames = lines.slice(0, end < 0 ? undefined : end).flatMap((line) => {
    const [, className, method, file, number] = JVM_FRAME.exec(line) ?? [];
    if (!className || isJvmLibrary(className)) return [];
    const packages = className.split(".");
    const functionName = `${packages.pop()}.${method}`;
    const location = `${[...packages, file].join("/")}:${number}`;
    return { location, functionName, owner: JVM_OWNER.exec(className)?.[0] };
  });
  const outermost = frames.findLast(({ functionName }) => !JVM_WRAPPER.test(functionName)) ?? frames[0];
  return frames.filter(({ owner }) => owner === outermost.owner);
}

function goFrames(lines: string[]): OtherFrame[] {
  // What stands above a panic is the code that recovered from it.
  const start = lines.findLastIndex((line) => /^(?:runtime\.go)?panic(?:\(|$)/.test(line));
  return lines.flatMap((line, at) => {
    const [, path, number] = at > start + 1 && GO_PLACE.exec(line) || [];
    if (!path || GO_DEPENDENCY.test(path)) return [];
    const name = lines[at - 1].replace(/^created by | in goroutine \d+$|\([^()]*\)$/g, "");
    if (name === "panic" || GO_STANDARD.has(name.split(/[./]/, 1)[0])) return [];
    return { location: `${path}:${number}`, functionName: name.slice(name.lastIndexOf("/") + 1) };
  });
}

function linesOf(stack: string): string[] {
  return stack.split(/\r?\n/).map((line) => line.slice(0, MAX_LINE_LENGTH));
}

/** The frames of the app's own code, innermost first. `undefined` says that the stack is of none of these languages. */
export function otherLanguageFrames(stack: string): OtherFrame[] | undefined {
  // A JavaScript error's message may quote another service's stack, and its own frames follow.
  if (/^[ \t]+at .*:\d+:\d+\)?$/m.test(stack) || !/", line \d|\.(?:java|kt|scala|groovy|clj|go):\d/.test(stack)) return;
  const lines = linesOf(stack);
  if (lines.some((line) => JVM_FRAME.test(line))) return jvmFrames(lines);
  if (lines.some((line) => PYTHON_FRAME.test(line))) return pythonFrames(lines);
  if (lines.some((line) => GO_PLACE.test(line))) return goFrames(lines);
}

/** Shortens a stack that is too long to store, where cutting off its end would lose the app's own frames. */
export function shortenStack(stack: string, maxLength: number): string {
  if (stack.length <= maxLength) return stack;
  let isLibraryCode = false;
  const kept = linesOf(stack).filter((line) => {
    const className = JVM_FRAME.exec(line)?.[1];
    if (className) return !isJvmLibrary(className);
    // Python prints a frame's line of source below it.
    const file = PYTHON_FRAME.exec(line)?.[1];
    isLibraryCode = file ? PYTHON_LIBRARY.test(file.replaceAll("\\", "/")) : isLibraryCode && line.startsWith("    ");
    return !isLibraryCode;
  }).join("\n");
  return kept.length > maxLength && kept.includes(PYTHON_START) ? kept.slice(-maxLength) : kept;
}
