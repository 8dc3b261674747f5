import type { MeasuredRoutine, Measurements } from '../engine/measurements';
import type { BodyPlace, PlacedBody } from '../language/body-place';
import { describe } from './matcher';
import type { SourceMap } from './source-map';
import { Workspace } from './workspace';

/** The body of `pgstep/profile`. */
export type PlacedMeasurements = Measurements<MeasuredRoutine & { place: BodyPlace }>;

/** Never rejects: the figures are worth having even if the catalog, which tells overloads apart, is gone. */
export async function placeMeasurements(measurements: Measurements, sources: SourceMap): Promise<PlacedMeasurements> {
  const routines: PlacedMeasurements['routines'] = [];
  for (const measured of measurements.routines) {
    const { routine, source } = measured;
    routines.push({ ...measured, place: await sources.place(routine, source).catch(() => nowhere(source.body)) });
  }
  return { ...measurements, routines };
}

/** Every PL/pgSQL function and procedure that the files define, in the order in which migrations run. */
export async function workspaceBodies(cwd: string, globs: string[]): Promise<PlacedBody[]> {
  const routines = await new Workspace(cwd, globs).collect((file) => file.routines);
  return routines.flatMap((routine) => {
    const { definition, body } = routine;
    if (definition.name === null || definition.language !== 'plpgsql' || !definition.body) return [];
    return { name: definition.name, signature: describe(definition), body, place: routine.place() };
  });
}

function nowhere(body: string): BodyPlace {
  return { origin: 'launch', headLine: 1, lines: body.split('\n').map((_, index) => index + 1) };
}
