import type pg from 'pg';
import { choiceText } from '../adapter/console/message-text';
import type { ConnectionOptions } from '../database/connection-options';
import { openEngine, type EngineChoice } from '../engine/open';
import type { BodyPlace, PlacedBody } from '../language/body-place';
import { quoteIdentifier } from '../language/identifiers';
import { fileCoverage, mismatchWarnings, type FileCoverage } from '../profile/coverage';
import { measureWork } from '../profile/measure';
import type { Profile } from '../profile/profile';
import { placeMeasurements, workspaceBodies } from '../sources/placement';
import { SourceMap } from '../sources/source-map';
import type { Executor } from './run-test';
import { placeIn, SOURCES, type Project } from './test-file';

/** Counts what the tests of one project reach. */
export class CoverageCollector {
  private readonly profiles: Profile[] = [];
  private readonly warnings = new Set<string>();
  private readonly engineChoices = new Set<string>();
  private sources?: Promise<SourceMap>;

  constructor(
    private readonly project: Project,
    private readonly connection: ConnectionOptions,
    private readonly catalog: pg.ClientBase,
    private readonly engine = 'auto',
  ) {}

  readonly execute: Executor = async ({ work, signal, onResult, onNotice }) => {
    const onChoice = (choice: EngineChoice) => choice.whyNotNative && this.engineChoices.add(choiceText(choice).trim());
    const engine = await openEngine({ connection: this.connection, engine: this.engine, request: 'launch', onChoice });
    engine.events.on('result', onResult);
    engine.events.on('notice', (_pid, notice) => onNotice(notice));
    engine.events.on('warning', (message) => this.warnings.add(message));
    const { outcome, measurements } = await measureWork(engine, work, signal);
    for (const warning of measurements.warnings) this.warnings.add(warning);
    const { project, catalog } = this;
    this.sources ??= SourceMap.open({ cwd: project.root, globs: SOURCES, catalog, serverSources: 'uri' });
    this.profiles.push(await placeMeasurements(measurements, await this.sources));
    return outcome;
  };

  /** Every routine of the project but the tests themselves. Nothing, if no test got to run. */
  async summarize(): Promise<{ files: FileCoverage[]; warnings: string[] }> {
    if (this.profiles.length === 0) return { files: [], warnings: [...this.warnings] };
    const isCode = codeFilter(this.project);
    const profiles = this.profiles.map((profile) => ({ ...profile, routines: profile.routines.filter(isCode) }));
    const defined = (await workspaceBodies(this.project.root, SOURCES)).filter(isCode);
    return {
      files: fileCoverage(profiles, defined),
      warnings: [
        ...this.engineChoices,
        ...[...this.warnings].filter((warning) => concerns(warning, defined)),
        ...mismatchWarnings(profiles, defined),
      ],
    };
  }
}

/** An engine also warns of the routines that it could not measure in pgTAP itself, which have no coverage to miss. */
function concerns(warning: string, defined: PlacedBody[]): boolean {
  const namesRoutines = /`[^`]+\)`/.test(warning);
  return !namesRoutines || defined.some(({ name }) => warning.includes(`${quoteIdentifier(name)}(`));
}

/** A file that runs itself is all test. One that only defines functions may hold the code under test too. */
function codeFilter({ files }: Project): (routine: { place: BodyPlace }) => boolean {
  const byPath = new Map(files.map((file) => [file.path, file]));
  return ({ place: { path = '', headLine } }) => {
    const file = byPath.get(path);
    if (!file) return true;
    if (file.tests.kind === 'script' || file.tests.runners.length > 0) return false;
    return !file.tests.functions.some(({ definition }) => placeIn(file, definition.range.start).line === headLine);
  };
}
