import type { ServerCapabilities, SignatureInformation } from 'vscode-languageserver';
import { signatureHelp } from '../../language/features/signature-help';
import type { Context } from '../feature';

export const capabilities: ServerCapabilities = {
  signatureHelpProvider: { triggerCharacters: ['(', ','], retriggerCharacters: ['>'] },
};

export function register(context: Context): void {
  const { signatureInformation } = context.settings.client.textDocument?.signatureHelp ?? {};
  const takesOffsets = signatureInformation?.parameterInformation?.labelOffsetSupport;
  context.connection.onSignatureHelp(({ textDocument, position }) => {
    const document = context.documents.get(textDocument.uri);
    if (!document) return null;
    const offset = document.offsetAt(position);
    const found = signatureHelp(document.sql, offset, context.catalogFor(document, offset, { needsPlaces: false }));
    if (!found) return null;
    const signatures = found.signatures.map(({ label, comment, parameters, active }): SignatureInformation => ({
      label,
      documentation: comment,
      parameters: parameters.map(({ start, end }) => ({
        label: takesOffsets ? [start, end] : label.slice(start, end),
      })),
      activeParameter: active,
    }));
    return { signatures, activeSignature: found.active, activeParameter: signatures[found.active]?.activeParameter };
  });
}
