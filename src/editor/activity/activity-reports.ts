/** What `pgstep.showActivity(id?, connection?)` can show. An icon is a codicon's name. */
export const ACTIVITY_REPORTS = [
  { id: 'sessions', label: 'Sessions', icon: 'organization', detail: 'Who runs what, and who blocks whom' },
  { id: 'locks', label: 'Locks', icon: 'lock', detail: 'Awaited and held' },
  { id: 'databases', label: 'Database Statistics', icon: 'graph', detail: 'Transactions, cache hits, freeze age' },
  { id: 'tables', label: 'Table Statistics', icon: 'table', detail: 'Scans, dead rows, vacuums, freeze age' },
  { id: 'unusedIndexes', label: 'Unused Indexes', icon: 'list-ordered', detail: 'Never scanned, and no constraint' },
  { id: 'settings', label: 'Settings', icon: 'settings', detail: 'Change or reset with ALTER SYSTEM' },
] as const;

export type ReportId = (typeof ACTIVITY_REPORTS)[number]['id'];
