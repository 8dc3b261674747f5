export type EngineName = 'native';

/** What an engine can do. The adapter asks this, never which engine it has. */
export interface Capabilities {
  attach: boolean;
  pause: boolean;
  setValue: boolean;
}

export const capabilities: Record<EngineName, Capabilities> = {
  native: { attach: true, pause: true, setValue: true },
};
