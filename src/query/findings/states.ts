/** Whether a finding is still there: open, gone or untried. */

import { BEGINNING } from "../history.ts";
import { compareText } from "../record_fields.ts";
import { workKey } from "../runs.ts";
import type { Survey } from "../source.ts";
import { plural } from "../wording.ts";
import type { Finding } from "./finding.ts";

/** What happens outside any request this soon after a start is taken for part of the start. */
const STARTING_MS = 5000;

/** The runs of the finding's own works. A crash asks for more than a run: the work has to have succeeded. */
function reruns(finding: Finding, { runs }: Survey, all: Finding[]): string[] {
  const isCrash = finding.type === "crash";
  const crashing = all.filter(({ type, since }) => isCrash && type === "crash" && since > 0);
  const unsafe = new Set(crashing.flatMap(({ works }) => works.map(workKey)));
  return [...new Set(finding.works.map(workKey))].sort(compareText).flatMap((key) => {
    const work = runs.get(key);
    const times = unsafe.has(key) ? 0 : isCrash ? work?.after?.succeeded : work?.after?.answered;
    if (!times) return [];
    // Another failure may come first, and keep a request from getting as far as this one.
    const failed = isCrash ? 0 : times - work!.after!.succeeded;
    return `${work!.name} ${isCrash ? "succeeded" : "ran"} ${plural(times, "time")}${
      failed > 0 ? ` (${failed} failed)` : ""
    }`;
  });
}

/** A later start counts only if nothing has kept that one from getting through. */
function hasStartedWell({ app, last }: Finding, { history }: Survey, all: Finding[]): boolean {
  const start = history.startBefore(app, Infinity);
  return start > last && !all.some((other) => other.preventsStart && other.app === app && other.last >= start);
}

/** An error that was logged while the app started has had its chance once a later start has got as far as serving. */
function hasServedSinceStart(finding: Finding, survey: Survey, all: Finding[]): boolean {
  const { app, last, type, works } = finding;
  const start = survey.history.startBefore(app, last);
  const wasStarting = works.length === 0 && type !== "crash" && start > BEGINNING && last - start < STARTING_MS;
  if (!wasStarting || !hasStartedWell(finding, survey, all)) return false;
  return [...survey.runs.values()].some((work) => work.app === app && work.after);
}

function evidenceFor(finding: Finding, survey: Survey, all: Finding[]): string[] {
  if (finding.preventsStart) {
    const outcome = finding.type === "crash" ? "started" : "compiled";
    return hasStartedWell(finding, survey, all) ? [`the app has ${outcome}`] : [];
  }
  return hasServedSinceStart(finding, survey, all) ? ["the app has started"] : reruns(finding, survey, all);
}

/** Each restart asks for new evidence. What was gone before the last one is untried, but hardly a suspect. */
function earlierEvidence({ works, last, type }: Finding, { runs }: Survey): string | undefined {
  const clean = works.map((work) => runs.get(workKey(work))).find((work) =>
    work?.before && work.before.period > last && (type === "crash" ? work.before.succeeded : work.before.answered) > 0
  );
  return clean && `${clean.name} ran without it after an earlier start or mark`;
}

export function setStates(findings: Finding[], survey: Survey): void {
  const fatal = findings.filter(({ type, preventsStart }) => type === "crash" || preventsStart);
  for (const finding of findings) {
    finding.evidence = finding.since > 0 ? [] : finding.evidence ?? evidenceFor(finding, survey, fatal);
    finding.state = finding.since > 0 ? "open" : finding.evidence.length > 0 ? "gone" : "untried";
    if (finding.state === "untried") finding.earlierEvidence = earlierEvidence(finding, survey);
  }
}
