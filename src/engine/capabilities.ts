export type EngineName = 'native';

/** What an engine can do. The adapter asks this, never which engine it has. */
export interface Capabilities {
  attach: boolean;
  pause: boolean;
  setValue: boolean;
  /** Also explaining statements. Without it, only names of variables can be looked up. */
  evaluate: boolean;
  /** Conditions, hit counts and logpoints. */
  qualifiedBreakpoints: boolean;
  dataBreakpoints: boolean;
  errorStops: boolean;
}

export const capabilities: Record<EngineName, Capabilities> = {
  native: {
    attach: true,
    pause: true,
    setValue: true,
    evaluate: true,
    qualifiedBreakpoints: true,
    dataBreakpoints: true,
    errorStops: true,
  },
};
