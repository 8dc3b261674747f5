import { SqlDocument } from '../../src/language/document';
import type { Span } from '../../src/language/lexer';

/** A function around a body. */
export const routine = (body: string, head = 'f(a integer, text) RETURNS integer') =>
  `CREATE FUNCTION ${head} LANGUAGE plpgsql AS $body$ ${body} $body$;`;

/** Takes the marks off a text in which each `«stretch»` is expected. */
export function unmarked(marked: string): SqlDocument {
  return new SqlDocument(marked.replace(/[«»]/g, ''));
}

/** Puts the marks around spans that are in order. */
export function withMarks(text: string, spans: Span[]): string {
  return spans.reduceRight(
    (result, { start, end }) => `${result.slice(0, start)}«${result.slice(start, end)}»${result.slice(end)}`,
    text,
  );
}
