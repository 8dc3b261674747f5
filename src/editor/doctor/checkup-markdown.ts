import type { Checkup, Finding } from '../../engine/diagnose';

/** A table of verdicts, then each cause and next step, with the SQL set apart for copying. */
export function checkupMarkdown({ connection, version, warnings, findings }: Checkup): string {
  const engines = [...new Set(findings.map(({ engine }) => engine))];
  const cell = (engine: string, request: string) => {
    const finding = findings.find((each) => each.engine === engine && each.request === request);
    return !finding ? 'Not offered' : finding.works ? '✓ **Works**' : '✗ Does not work';
  };
  const rows = engines.map((engine) => `| ${engine} | ${cell(engine, 'launch')} | ${cell(engine, 'attach')} |`);
  const blocks = [
    '# pgstep Doctor',
    ...[`PostgreSQL ${version} as ${connection}`, ...warnings].map(prose),
    ['| Engine | Launch | Attach |', '| --- | --- | --- |', ...rows].join('\n'),
    ...sections(findings),
  ];
  return `${blocks.join('\n\n')}\n`;
}

/** Findings with the same cause share a section. */
function sections(findings: Finding[]): string[] {
  const titles = new Map<string, string[]>();
  for (const { engine, request, problem, fix, warnings = [] } of findings) {
    const blocks = [problem && prose(problem), fix && `**Next:** ${advice(fix)}`, ...warnings.map(advice)];
    const body = blocks.filter(Boolean).join('\n\n');
    if (body) titles.set(body, [...(titles.get(body) ?? []), `${engine} ${request}`]);
  }
  return [...titles].flatMap(([body, names]) => [`### ${names.join(', ')}`, body]);
}

function advice(text: string): string {
  // Quoted names are passed over, so that none can start the SQL early.
  const [, before, sql, after = ''] = /^((?:"[^"]*"|[^"])*? run:) (.*;)(.*)$/s.exec(text) ?? [];
  if (before === undefined || sql === undefined) return prose(text);
  // A quoted name may hold backticks, so the fence is longer than any run of them.
  const fence = '`'.repeat(Math.max(2, ...(sql.match(/`+/g) ?? []).map((run) => run.length)) + 1);
  return `${prose(before)}\n\n${fence}sql\n${sql}\n${fence}\n\n${prose(after)}`.trimEnd();
}

/** Names from the server stay text. Only code spans, which can hold no markup, are left as they are. */
function prose(text: string): string {
  const line = text.replace(/\s+/g, ' ').trim();
  return line.replace(/`[\w /-]+`(?!`)|[!-/:-@[-`{-~]/g, (match) => (match.length > 1 ? match : `\\${match}`));
}
