import type { CallPath } from '../../src/engine/measurements';
import { armsOf, countedStatements } from '../../src/language/counted';
import type { PlacedRoutine, Profile } from '../../src/profile/profile';

/** A routine at line 11 of its file. Every statement ran once, and the one after BEGIN took the time. */
export function routineOf(name: string, selfMs: number, body = `\nBEGIN\n  PERFORM '${name}';\nEND`): PlacedRoutine {
  const statements = countedStatements(body).map(({ line, statement }, index) => ({
    line,
    hits: 1,
    selfMs: index === 1 ? selfMs : 0,
    totalMs: index <= 1 ? selfMs : 0,
    maxMs: index <= 1 ? selfMs : 0,
    arms: armsOf(statement).map(() => 1),
  }));
  const lines = body.split('\n').map((_, index) => 11 + index);
  return {
    routine: { name, signature: `public.${name}()` },
    source: { body },
    statements,
    place: { origin: 'file', path: `${name}.sql`, headLine: 11, lines },
  };
}

/** By default the first routine calls each of the others. */
export function profileOf(routines: PlacedRoutine[], calls?: Pick<CallPath, 'routine' | 'parent'>[]): Profile {
  calls ??= routines.map((_, routine) => ({ routine, parent: routine > 0 ? 0 : undefined }));
  const paths = calls.map((call) => ({ ...call, calls: 1, totalMs: routines[call.routine].statements[0].totalMs }));
  let durationMs = 0;
  for (const { parent, totalMs } of paths.toReversed()) {
    if (parent === undefined) durationMs += totalMs;
    else paths[parent].totalMs += totalMs;
  }
  return { timing: 'exact', durationMs, routines, paths, warnings: [] };
}

/** 2,000 routines and 10,000 paths: a chain 200 deep, and beside it 1,800 thin callees that have callees. */
export function largeProfile(): Profile {
  const routines = Array.from({ length: 2000 }, (_, index) => routineOf(`f${index}`, index === 199 ? 9000 : 1));
  const calls = routines.map((_, routine) => ({
    routine,
    parent: routine === 0 ? undefined : routine < 200 ? routine - 1 : 0,
  }));
  for (let index = 0; calls.length < 10_000; index++) {
    calls.push({ routine: 1 + Math.floor(index / 1800), parent: 200 + (index % 1800) });
  }
  return profileOf(routines, calls);
}
