import type { Explanation } from '../../engine/evaluation';

export function planText({ query, dynamic, plan }: Explanation, frameName: string): string {
  return [
    `-- ${dynamic ? 'The text to EXECUTE' : 'The query'}, in ${frameName}`,
    query.trim(),
    '',
    ...(plan?.length ? ['-- Its plan, with the current values', ...plan] : ['-- It has no plan.']),
    '',
  ].join('\n');
}
