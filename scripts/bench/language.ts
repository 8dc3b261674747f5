import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { CompletionItem, CompletionList } from 'vscode-languageserver';
import { URI } from 'vscode-uri';
import { currentStamp } from '../../src/database/catalog-changes';
import { LspClient } from '../../test/support/lsp-client';
import type { Benchmark, Figure } from './figure';
import { fetchRival, RIVAL, startRival } from './language-rival';
import { createCatalog, oneRoutine, script } from './language-workload';
import { milliseconds, open } from './workloads';

const LINES = 10_000;
const KEYSTROKES = 200;
const RIVAL_KEYSTROKES = 5;
const RIVAL_PATIENCE_MS = 180_000;
const SHORT_SCRIPT = 'SELECT count(*);';

/** A line that is put into the middle of the file. At `‸` a letter is typed and deleted, over and over. */
interface Typing {
  name: string;
  /** It goes before the middle one of the lines that start so. */
  before: string;
  line: string;
  letter: string;
  /** Must be offered, or the time would be that of doing nothing. */
  expected: RegExp;
}

const IN_BODY = '    ELSE';
const FIELDS = { name: 'record fields', before: IN_BODY, line: 'total := rec.‸;', letter: 'c', expected: /^column_/ };
const TOP_LEVEL = {
  name: 'columns in plain SQL',
  before: 'SELECT count',
  line: 'SELECT x.c‸ FROM table_77 x;',
  letter: 'o',
  expected: /^column_77_/,
};
const TYPINGS: Typing[] = [
  FIELDS,
  { name: 'tables', before: IN_BODY, line: 'PERFORM 1 FROM t‸;', letter: 'a', expected: /^table_/ },
  { name: 'tables, with no prefix', before: IN_BODY, line: 'PERFORM 1 FROM ‸;', letter: 'w', expected: /^work_log_/ },
  { name: 'routines', before: IN_BODY, line: 'total := ro‸;', letter: 'u', expected: /^routine_/ },
  TOP_LEVEL,
];

export const language: Benchmark = async function* ({ native }) {
  const admin = await open(native.url);
  const root = mkdtempSync(join(tmpdir(), 'pgstep-bench-'));
  try {
    await admin.query('CREATE DATABASE large');
    const url = Object.assign(new URL(native.url), { pathname: 'large' }).href;
    const owner = await open(url);
    await createCatalog(owner);
    const checkMs = await milliseconds(() => currentStamp(owner));
    await owner.end();
    yield* compare(url, root, checkMs);
  } finally {
    await admin.query('DROP DATABASE IF EXISTS large WITH (FORCE)');
    await admin.end();
    rmSync(root, { recursive: true });
  }
};

async function* compare(url: string, root: string, checkMs: number): AsyncGenerator<Figure> {
  const uri = URI.file(join(root, 'large.sql')).toString();
  const text = script(LINES, 'work');
  const started = performance.now();
  const client = await LspClient.start({ connection: url, root });
  const ours = { readyMs: 0, shortMs: 0, longMs: 0, megabytes: 0 };
  try {
    await client.status('ready');
    ours.readyMs = performance.now() - started;
    yield against('catalog ready, from the start of the process', ours.readyMs, 2000, 'ms');
    const detail = `${checkMs.toFixed(0)} ms`;
    yield { name: 'looking for DDL, against loading', ratio: checkMs / ours.readyMs, detail };
    for (const typing of TYPINGS) {
      const ms = percentile(await type(client, uri, text, typing, KEYSTROKES), 0.95);
      yield against(`completion of ${typing.name}, 95th percentile`, ms, 30, 'ms');
    }
    ours.shortMs = await medianTyping(client, uri, SHORT_SCRIPT);
    ours.longMs = await medianTyping(client, uri, text);
    for (const lines of [LINES / 10, LINES]) {
      const ms = percentile(await type(client, uri, oneRoutine(lines), FIELDS, KEYSTROKES), 0.95);
      yield against(`completion in one routine of ${lines.toLocaleString('en')} lines`, ms, 30, 'ms');
    }
    await client.request('pgstep/refreshCatalog');
    ours.megabytes = peakMegabytes(client.process.pid as number);
    yield against('peak memory of the language server', ours.megabytes, 300, 'MB');
    yield* scaling(client, uri);
  } finally {
    await client.stop();
  }

  const program = await fetchRival();
  const rivalStarted = performance.now();
  const rival = await startRival(program, url, root);
  // Ending it fails the request that it has not answered.
  const patience = setTimeout(() => rival.client.process.kill(), RIVAL_PATIENCE_MS);
  try {
    // It tells of no status, and loads when it is first asked.
    const isReady = () => type(rival.client, uri, SHORT_SCRIPT, TOP_LEVEL, 1).then(Boolean, () => false);
    while (!(await isReady())) {
      if (performance.now() - rivalStarted > RIVAL_PATIENCE_MS) throw new Error(`${RIVAL} offered no columns.`);
      await sleep(50);
    }
    const readyMs = performance.now() - rivalStarted;
    yield beside('catalog ready', readyMs, ours.readyMs, 'ms');
    yield beside('completion, 2 lines', await medianTyping(rival.client, uri, SHORT_SCRIPT), ours.shortMs, 'ms');
    yield beside('completion, 10,000 lines', await medianTyping(rival.client, uri, text), ours.longMs, 'ms');
    const megabytes = rival.daemons.reduce((sum, pid) => sum + peakMegabytes(pid), 0);
    yield beside('peak memory', megabytes, ours.megabytes, 'MB');
  } finally {
    clearTimeout(patience);
    rival.stop();
  }
}

/** The one kind of completion that both servers have. The median leaves out the cost of opening the file. */
async function medianTyping(client: LspClient, uri: string, text: string): Promise<number> {
  return percentile(await type(client, uri, text, TOP_LEVEL, RIVAL_KEYSTROKES), 0.5);
}

async function* scaling(client: LspClient, uri: string): AsyncGenerator<Figure> {
  const measures = {
    'opening and checking': (lines: number, round: number) => openFully(client, uri, script(lines, `r${round}`)),
    completion: async (lines: number) => percentile(await type(client, uri, script(lines, 'work'), FIELDS, 30), 0.5),
  };
  for (const [name, measure] of Object.entries(measures)) {
    const [smalls, larges]: [number[], number[]] = [[], []];
    for (let round = 0; round < 3; round++) {
      smalls.push(await measure(LINES, round));
      larges.push(await measure(LINES * 10, round + 3));
    }
    const [small, large] = [percentile(smalls, 0.5), percentile(larges, 0.5)];
    const detail = `${large.toFixed(1)} ms, from ${small.toFixed(1)}`;
    yield { name: `${name}, 100,000 lines against 10,000`, ratio: large / small, detail, target: { atMost: 12 } };
  }
}

/** All that an editor asks of a file that it opens. */
async function openFully(client: LspClient, uri: string, text: string): Promise<number> {
  const ms = await milliseconds(async () => {
    const checked = diagnosed(client);
    const { textDocument } = await client.open(text, uri, 'sql');
    const methods = ['semanticTokens/full', 'documentSymbol', 'foldingRange'];
    await Promise.all([
      checked,
      ...methods.map((method) => client.request(`textDocument/${method}`, { textDocument })),
    ]);
  });
  await client.close(uri);
  return ms;
}

function diagnosed(client: LspClient): Promise<unknown> {
  return client.next('textDocument/publishDiagnostics', ({ version }: { version?: number }) => version === 1);
}

/** The time from sending each edit to having its completions. The first comes straight after the file is opened. */
async function type(client: LspClient, uri: string, text: string, typing: Typing, count: number): Promise<number[]> {
  const lines = text.split('\n');
  const places = lines.flatMap((line, index) => (line.startsWith(typing.before) ? index : []));
  lines.splice(places[places.length >> 1] ?? 0, 0, typing.line);
  const { textDocument, position: start } = await client.open(lines.join('\n'), uri, 'sql');
  const times = [];
  try {
    for (let stroke = 0, position = start; stroke < count; stroke++) {
      const started = performance.now();
      position = await client.edit(uri, start, stroke % 2 ? '' : typing.letter, position);
      const answer = (await client.request('textDocument/completion', { textDocument, position })) as Answer;
      times.push(performance.now() - started);
      const items = Array.isArray(answer) ? answer : (answer?.items ?? []);
      if (!items.some(({ label }) => typing.expected.test(label))) throw new Error(`No ${typing.name} were offered.`);
    }
  } finally {
    await client.close(uri);
  }
  return times;
}

type Answer = CompletionList | CompletionItem[] | null;

function against(name: string, value: number, limit: number, unit: string): Figure {
  const detail = `${value.toFixed(1)} ${unit}, of ${limit} allowed`;
  return { name, ratio: value / limit, detail, target: { atMost: 1 } };
}

function beside(name: string, theirs: number, ours: number, unit: string): Figure {
  const detail = `${theirs.toFixed(1)} ${unit}, pgstep ${ours.toFixed(1)}`;
  return { name: `${RIVAL}: ${name}`, ratio: theirs / ours, detail };
}

function percentile(values: number[], fraction: number): number {
  return values.toSorted((a, b) => a - b)[Math.ceil(values.length * fraction) - 1] as number;
}

function peakMegabytes(pid: number): number {
  return Number(/^VmHWM:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]) / 1024;
}
