/** From 0 (blue) through 0.5 (yellow) to 1 (red). A line with a quarter of the hottest one's time is yellow. */
export function heatOf(selfMs: number, hottestSelfMs: number): number {
  return hottestSelfMs > 0 ? Math.sqrt(Math.min(1, Math.max(0, selfMs / hottestSelfMs))) : 0;
}
