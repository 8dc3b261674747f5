export type EngineName = 'native';

/** What an engine can do. The adapter asks this, never which engine it has. */
export interface Capabilities {
  pause: boolean;
  setValue: boolean;
}

export const capabilities: Record<EngineName, Capabilities> = {
  native: { pause: true, setValue: true },
};
