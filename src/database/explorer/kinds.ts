/** What the explorer knows of each kind of object, and which folders each one has. */

export interface Kind {
  /** As CREATE, DROP and COMMENT ON spell it. */
  keyword: string;
  /** A codicon's name. */
  icon: string;
  folders?: FolderId[];
  /** Whether SELECT can read it. */
  hasRows?: boolean;
  /** Whether it has a size, and statistics of its use. */
  hasUsage?: boolean;
}

const kinds = {
  schema: {
    keyword: 'SCHEMA',
    icon: 'symbol-namespace',
    folders: ['functions', 'procedures', 'tables', 'views', 'materializedViews', 'sequences', 'types', 'domains'],
  },
  function: { keyword: 'FUNCTION', icon: 'symbol-function' },
  procedure: { keyword: 'PROCEDURE', icon: 'symbol-method' },
  aggregate: { keyword: 'AGGREGATE', icon: 'symbol-operator' },
  table: {
    keyword: 'TABLE',
    icon: 'table',
    folders: ['columns', 'indexes', 'triggers', 'partitions'],
    hasRows: true,
    hasUsage: true,
  },
  foreignTable: { keyword: 'FOREIGN TABLE', icon: 'cloud', folders: ['columns', 'triggers'], hasRows: true },
  view: { keyword: 'VIEW', icon: 'eye', folders: ['columns', 'triggers'], hasRows: true },
  materializedView: {
    keyword: 'MATERIALIZED VIEW',
    icon: 'preview',
    folders: ['columns', 'indexes'],
    hasRows: true,
    hasUsage: true,
  },
  sequence: { keyword: 'SEQUENCE', icon: 'symbol-number', hasRows: true },
  type: { keyword: 'TYPE', icon: 'symbol-struct' },
  domain: { keyword: 'DOMAIN', icon: 'symbol-ruler' },
  column: { keyword: 'COLUMN', icon: 'symbol-field' },
  index: { keyword: 'INDEX', icon: 'list-ordered' },
  trigger: { keyword: 'TRIGGER', icon: 'symbol-event' },
  extension: { keyword: 'EXTENSION', icon: 'extensions' },
  eventTrigger: { keyword: 'EVENT TRIGGER', icon: 'symbol-event' },
  foreignServer: { keyword: 'SERVER', icon: 'server' },
  role: { keyword: 'ROLE', icon: 'person' },
} satisfies Record<string, Kind>;

export type KindId = keyof typeof kinds;
export const KINDS: Record<KindId, Kind> = kinds;

export const FOLDER_LABELS = {
  schemas: 'Schemas',
  functions: 'Functions',
  procedures: 'Procedures',
  tables: 'Tables',
  views: 'Views',
  materializedViews: 'Materialized Views',
  sequences: 'Sequences',
  types: 'Types',
  domains: 'Domains',
  columns: 'Columns',
  indexes: 'Indexes',
  triggers: 'Triggers',
  partitions: 'Partitions',
  extensions: 'Extensions',
  eventTriggers: 'Event Triggers',
  foreignServers: 'Foreign Servers',
  roles: 'Roles',
};

export type FolderId = keyof typeof FOLDER_LABELS;
export const DATABASE_FOLDERS: FolderId[] = ['schemas', 'extensions', 'eventTriggers', 'foreignServers', 'roles'];

/** With no kind, the manual's first page. */
export function manualUrl(majorVersion: number, kind?: KindId): string {
  const create = kind && `sql-create${KINDS[kind].keyword.replace(' ', '').toLowerCase()}`;
  const page = kind === 'column' ? 'ddl-alter' : (create ?? 'index');
  return `https://www.postgresql.org/docs/${majorVersion}/${page}.html`;
}
