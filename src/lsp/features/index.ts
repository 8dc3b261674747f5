import type { Feature } from '../feature';
import * as completion from './completion';
import * as definition from './definition';
import * as hover from './hover';
import * as signatureHelp from './signature-help';
import * as workspaceSymbols from './workspace-symbols';

export const features: Feature[] = [
  completion,
  signatureHelp,
  hover,
  definition,
  // One a line.
  workspaceSymbols,
];
