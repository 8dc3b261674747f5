import { type Storage, StoredData } from '../stored-data';
import type { Entry, Field } from './model';

const MAX_ROUTINES = 200;

interface RememberedRoutine {
  signature: string;
  entries: (Entry & { name: string })[];
}

/** What the user last put in each routine's form. */
export class RememberedEntries {
  private readonly data: StoredData<{ routines: RememberedRoutine[] }>;

  constructor(workspaceStorage: Storage) {
    this.data = new StoredData(workspaceStorage, 'arguments', 1, { routines: [] });
  }

  restore(signature: string, fields: Field[]): Field[] {
    const entries = this.data.read().routines.find((routine) => routine.signature === signature)?.entries ?? [];
    return fields.map((field) => {
      const last = entries.find(({ name }) => name === field.name);
      if (!last) return field;
      const hasDefault = field.kind === 'parameter' && field.defaultText !== undefined;
      const mode = last.mode === 'default' && !hasDefault ? 'value' : last.mode;
      return { ...field, entry: { mode, text: last.text } };
    });
  }

  async remember(signature: string, fields: Field[]): Promise<void> {
    if (!this.data.isReadable) return;
    const { routines } = this.data.read();
    // A form leaves out the parameters that launch.json gives. What is remembered of those stays.
    const kept = routines
      .find((routine) => routine.signature === signature)
      ?.entries.filter(({ name }) => !fields.some((field) => field.name === name));
    const entries = [...(kept ?? []), ...fields.map(({ name, entry }) => ({ name, ...entry }))];
    const others = routines.filter((routine) => routine.signature !== signature);
    await this.data.write({ routines: [{ signature, entries }, ...others].slice(0, MAX_ROUTINES) });
  }
}
