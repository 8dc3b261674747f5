/** What the parameter form shows and gives back. The webview's script shares these types. */

export interface Form {
  title: string;
  /** On the button that starts the run. */
  action: 'Debug' | 'Profile';
  /** What the run will do, and where. */
  summary: string;
  fields: Field[];
}

export type Field =
  | { kind: 'parameter'; name: string; type: string; defaultText?: string; entry: Entry }
  | { kind: 'statement'; name: string; example: string; entry: Entry };

export interface Entry {
  mode: 'value' | 'expression' | 'null' | 'default';
  /** Kept under `null` and `default` too, so that it is there when the user switches back. */
  text: string;
}

export type MessageToWebview = { type: 'show'; form: Form } | { type: 'failed'; message: string };

/** `entries` are in the order of the form's fields. */
export type MessageFromWebview = { type: 'ready' } | { type: 'run'; entries: Entry[] } | { type: 'cancel' };
