import type { Feature } from '../feature';
import * as completion from './completion';
import * as definition from './definition';
import * as diagnostics from './diagnostics';
import * as folding from './folding';
import * as hover from './hover';
import * as references from './references';
import * as rename from './rename';
import * as semanticTokens from './semantic-tokens';
import * as signatureHelp from './signature-help';
import * as symbols from './symbols';
import * as workspaceSymbols from './workspace-symbols';

export const features: Feature[] = [
  completion,
  signatureHelp,
  hover,
  definition,
  diagnostics,
  references,
  rename,
  symbols,
  folding,
  semanticTokens,
  // One a line.
  workspaceSymbols,
];
