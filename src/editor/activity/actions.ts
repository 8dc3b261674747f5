import type { Connector } from '../connections/connector';

/** Something to do with what a report's row stands for. */
export interface Action<Subject> {
  label: string;
  appliesTo: (subject: Subject) => boolean;
  run: (subject: Subject) => Promise<void>;
}

/** The connection that a report came from. Its actions stay with it when another becomes the active one. */
export interface Origin {
  connector: Connector;
  spec: string;
  name: string;
}
