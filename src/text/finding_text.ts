/** Findings as text, in sections that share one budget. */

import type { TelemetryRecord } from "../core/records/records.ts";
import type { FindingsReport } from "../query/answers.ts";
import { type Finding, formatPlaces, seemsMended } from "../query/findings/finding.ts";
import { endOf, isoTime, textOf } from "../query/record_fields.ts";
import { formatSite } from "../query/sites.ts";
import { formatFrame, type Frame } from "../query/stack_frames.ts";
import { quote, shorten, word } from "../query/wording.ts";
import { sizeOf, wayToMore } from "./budget.ts";

/** The first findings get their code before later ones get any room. */
const FIRST_WITH_CODE = 3;
/** How many of a finding's sites come with their code. */
type CodeLines = 0 | 1 | 2;
const MAX_GONE_HEADLINE = 110;
const EVIDENCE_SHOWN = 2;
const BOUNDARIES_SHOWN = 2;

export interface Section {
  heading: string;
  /** Whether the heading stands even above no finding. */
  isAlwaysShown?: boolean;
  all: Finding[];
  /** Those within the limit. */
  listed: Finding[];
}

export function periodText(from: number, to: number): string {
  const [first, last] = [from, to].map((time) => `${isoTime(time).slice(0, -5)}Z`);
  if (first === last) return first;
  return `${first} to ${last.slice(0, 10) === first.slice(0, 10) ? last.slice(11) : last}`;
}

export function boundaryText(boundaries: TelemetryRecord[]): string {
  const texts = boundaries.slice(0, BOUNDARIES_SHOWN).map((record) => {
    const { kind, label, app } = record;
    const what = kind === "mark"
      ? `the mark${textOf(label) && ` ${quote(label, 60)}`}`
      : `the start${textOf(app) && ` of ${word(app)}`}`;
    return `${what} at ${isoTime(endOf(record)).slice(11, -5)}Z`;
  });
  return texts.join(" or ") + (boundaries.length > texts.length ? " or another app's start" : "");
}

/** Each detail, with the code at the site that it names. */
export function detailsWithCode(
  { details, site, otherSite }: Pick<Finding, "details" | "site" | "otherSite">,
  codeAt: (site: Frame) => string | undefined,
): { text: string; code?: string }[] {
  const unshown = new Set([site, otherSite?.place === site?.place ? undefined : otherSite]);
  return details.map((text) => {
    const named = [...unshown].find((frame) => frame && text.endsWith(formatFrame(frame)));
    unshown.delete(named);
    return { text, code: named && codeAt(named) };
  });
}

/** With `codeOf`, a detail that names a site is followed by the code there. */
export function findingText(
  finding: Finding,
  lead: string,
  { extra = "", codeOf }: { extra?: string; codeOf?: FindingsReport["codeOf"] } = {},
): string {
  const { headline, places, traceId } = finding;
  const lines = detailsWithCode(finding, (site) => codeOf?.(finding, site))
    .flatMap(({ text, code }) => code ? [text, `  > ${code}`] : text);
  const where = [formatPlaces(places), extra, `trace ${word(traceId)}`].filter(Boolean).join("; ");
  return [`${lead}: ${headline}`, ...lines, where].join("\n   ");
}

/** A headline is cut between its quotes, so that logged text never stands outside them. */
function shortHeadline(headline: string): string {
  if (headline.length <= MAX_GONE_HEADLINE) return headline;
  return headline.replace(/"(?:[^"\\]|\\.)*"/g, (quoted) => quote(shorten(JSON.parse(quoted), 60)));
}

function mendedText({ type, count, headline, site, evidence = [], earlierEvidence }: Finding): string {
  const since = earlierEvidence ?? `${evidence.slice(0, EVIDENCE_SHOWN).join(", ")} since`;
  return `- ${type} ×${count}: ${[shortHeadline(headline), ...formatSite(site)].join(" ")}; ${since}`;
}

function countByType(findings: Finding[]): string {
  const counts = new Map<string, number>();
  for (const { type, state } of findings) {
    const label = state === "gone" ? state : type;
    counts.set(label, (counts.get(label) ?? 0) + 1);
  }
  return [...counts].map(([label, count]) => `${count} ${label}`).join(", ");
}

/** As much as fits `room`. The findings in `claims` get room first, and then the others in their order. */
export function fitSections(report: FindingsReport, sections: Section[], room: number, claims: Finding[]): string[] {
  const listed = sections.flatMap((section) => section.listed);
  const all = sections.flatMap((section) => section.all);
  const headed = sections.filter((section) => section.isAlwaysShown || section.all.length > 0);
  const texts = new Map<Finding, string>();

  function textOfFinding(finding: Finding, codeLines: CodeLines): string {
    if (seemsMended(finding)) return mendedText(finding);
    const { type, count, since } = finding;
    const lead = `${listed.indexOf(finding) + 1}. ${type} ×${count}${
      since > 0 && since < count ? ` (${since} since)` : ""
    }`;
    const shown = [finding.site, finding.otherSite].slice(0, codeLines);
    return findingText(finding, lead, {
      codeOf: (_, site) => shown.includes(site) ? report.codeOf(finding, site) : undefined,
    });
  }

  function lines(): string[] {
    const hidden = all.filter((finding) => !texts.has(finding));
    const way = wayToMore(texts.size, listed.length);
    const rest = hidden.length > 0
      ? [`${hidden.length} more not shown (${countByType(hidden)}): ${way}, or filter.`]
      : [];
    const shown = headed.flatMap((
      { heading, listed },
    ) => [heading, ...listed.flatMap((each) => texts.get(each) ?? [])]);
    return [...shown, ...rest];
  }

  function offer(finding: Finding, codeLines: CodeLines): boolean {
    const earlier = texts.get(finding);
    texts.set(finding, textOfFinding(finding, codeLines));
    if (sizeOf(lines()) <= room) return true;
    if (earlier) texts.set(finding, earlier);
    else texts.delete(finding);
    return false;
  }

  // With everything in, the line about the rest is gone, so the last findings may fit only together.
  for (const finding of listed) texts.set(finding, textOfFinding(finding, 0));
  if (sizeOf(lines()) > room) {
    texts.clear();
    [...new Set([...claims, ...listed])].every((finding, at) =>
      at < FIRST_WITH_CODE && offer(finding, 1) || offer(finding, 0)
    );
  }
  for (const finding of [...texts.keys()]) offer(finding, 1);
  for (const finding of [...texts.keys()]) if (finding.otherSite) offer(finding, 2);
  return lines();
}
