import type { MeasuredRoutine, Measurements } from '../engine/measurements';
import type { BodyPlace } from '../language/body-place';

/** Measurements, with the place of each routine. The body of the event `pgstep/profile`. */
export type Profile = Measurements<PlacedRoutine>;

export interface PlacedRoutine extends MeasuredRoutine {
  place: BodyPlace;
}
