import { createHash } from 'node:crypto';
import type { Arm } from '../language/counted';
import { chartsOf, type ChartOptions } from './charts';
import { routineCoverage, tally } from './coverage';
import { placedLine } from './lines';
import type { PlacedRoutine, Profile } from './profile';
import type { Listing, Report } from './view/model';

export interface HtmlOptions extends Omit<ChartOptions, 'shownLine'> {
  /** The bundle of view/profile-report.ts. */
  script: string;
  style: string;
}

const UNTAKEN: Record<Arm['kind'], string> = {
  if: 'never true',
  elsif: 'never true',
  when: 'never matched',
  else: 'ELSE never taken',
  loop: 'never looped',
  handler: 'never caught',
};

/** One file that asks for no other. Users' text is in it only as JSON, which the script adds as text nodes. */
export function reportHtml(profile: Profile, options: HtmlOptions): string {
  const report: Report = {
    charts: chartsOf(profile, { ...options, shownLine }),
    listings: profile.routines.map(listingOf),
  };
  const script = asParsed(options.script);
  const style = asParsed(options.style);
  const policy = [
    `default-src 'none'`,
    `style-src ${hashSource(style)}`,
    `script-src ${hashSource(script)}`,
    `base-uri 'none'`,
    `form-action 'none'`,
  ];
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy.join('; ')}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>PL/pgSQL Profile</title>
<style>${style}</style>
</head>
<body>
<noscript>This report needs JavaScript. For one that does not, use --format text.</noscript>
<script type="application/json" id="report">${JSON.stringify(report).replaceAll('<', '\\u003c')}</script>
<script>${script}</script>
</body>
</html>
`;
}

function listingOf(routine: PlacedRoutine): Listing {
  const statements = routineCoverage(routine);
  const ran = new Set(statements.filter(({ hits }) => hits > 0).map(({ line }) => line));
  const missed = new Map<number, Set<string>>();
  const note = (line: number, words: string) => missed.set(line, (missed.get(line) ?? new Set<string>()).add(words));
  for (const { line, hits } of statements) if (hits === 0) note(line, ran.has(line) ? 'partly ran' : 'never ran');
  for (const { hits, branches } of statements) {
    const untaken = hits > 0 ? branches.filter((branch) => branch.hits === 0) : [];
    for (const { kind, line } of untaken) if (!missed.get(line)?.has('never ran')) note(line, UNTAKEN[kind]);
  }
  const code = routine.source.body.trimEnd().split('\n');
  return {
    lines: code.map((text, index) => ({
      shownLine: shownLine(routine, index + 1),
      code: text.trimEnd(),
      missed: [...(missed.get(index + 1) ?? [])].join(', ') || undefined,
    })),
    statements: tally(statements),
    branches: tally(statements.flatMap(({ branches }) => branches)),
  };
}

/** Without a file, the lines are the body's, as in PostgreSQL's error messages. */
function shownLine(routine: PlacedRoutine, bodyLine: number): number {
  return routine.place.origin === 'file' ? placedLine(routine, bodyLine) : bodyLine;
}

/** A browser hashes the text after it has made all line ends LF. */
function asParsed(text: string): string {
  return text.replace(/\r\n?/g, '\n');
}

function hashSource(text: string): string {
  return `'sha256-${createHash('sha256').update(text).digest('base64')}'`;
}
