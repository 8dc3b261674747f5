/** The entries of a setting such as shared_preload_libraries, as written: `pgstep`, `$libdir/pgstep.so`. */
export function libraries(setting: string): string[] {
  return (setting.match(/"(?:[^"]|"")*"|[^,\s][^,]*/g) ?? []).map((entry) =>
    entry.startsWith('"') ? entry.slice(1, -1).replaceAll('""', '"') : entry.trimEnd(),
  );
}

/** `pgstep` for `$libdir/pgstep.so`. */
export function libraryName(entry: string): string {
  return entry.replace(/^.*[/\\]|\.\w+$/g, '');
}

export function namesLibrary(setting: string, name: string): boolean {
  return libraries(setting).some((entry) => libraryName(entry) === name);
}
